"""The usual table, of plain decimals such as `-12.345`, parsed by whole-array arithmetic.

It gives exactly what `float` gives, several times faster than `numpy.loadtxt`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge.vitals.types import Floats

# These fit a float exactly, as their power of ten does, so that one division rounds correctly.
MOST_DIGITS = 15

Indices = NDArray[np.intp]
_NEWLINE, _MINUS, _POINT, _ZERO = b"\n-.0"
# Room to read two words before the first cell's end, and the line end before it.
_LEAD = b"0" * 15 + b"\n"
_POWERS_OF_TEN = np.array([10**power for power in range(MOST_DIGITS + 1)], np.float64)
_LAST_DIGITS_MASKS = np.array([int.from_bytes(bytes(8 - n) + b"\x0f" * n, "little") for n in range(9)], np.uint64)


def parse_plain(text: str, separator: str, width: int, columns: Sequence[int]) -> Floats | None:
    """Those columns of whole lines. None unless every line has `width` cells, with plain decimals in those columns."""
    data = _LEAD + text.encode()
    codes = np.frombuffer(data, np.uint8)
    # A mark is any byte but a digit. Some marks are borders between cells.
    places = np.flatnonzero(codes - np.uint8(_ZERO) > 9)
    marks = codes.take(places)
    is_line_end = marks == _NEWLINE
    borders = np.flatnonzero(is_line_end | (marks == ord(separator)))
    count = np.count_nonzero(is_line_end) - 1
    if max(columns) >= width or len(borders) != count * width + 1 or not is_line_end[borders[::width]].all():
        return None

    words = np.ndarray(len(data) - 7, "<u8", data, strides=1)
    values = np.empty((len(columns), count))
    for target, column in zip(values, columns, strict=True):
        before, after = borders[column:-1:width], borders[column + 1 :: width]
        negative, pointed = marks[1:].take(before) == _MINUS, marks.take(after - 1) == _POINT
        start, point, end = places.take(before) + 1, places.take(after - pointed), places.take(after)
        whole_digits, decimals = point - start - negative, end - point - pointed
        digits = whole_digits + decimals
        is_plain = (after - before - pointed - negative == 1) & ((codes.take(start) == _MINUS) == negative)
        if not is_plain.all() or digits.min() < 1 or digits.max() > MOST_DIGITS:
            return None
        target[:] = _read_digits(words, point, whole_digits)
        if pointed.any():
            scale = _POWERS_OF_TEN.take(decimals)
            target[:] = (target * scale + _read_digits(words, end, decimals)) / scale
        if negative.any():
            target *= 1.0 - 2.0 * negative
    return values.T


def _read_digits(words: NDArray[np.uint64], ends: Indices, lengths: Indices) -> NDArray[np.int64]:
    """The numbers of up to 16 digits that stop before `ends`. `words` has the eight bytes from each place on."""
    if lengths.max() > 8:
        low = np.minimum(lengths, 8)
        return _read_digits(words, ends - 8, lengths - low) * 10**8 + _read_digits(words, ends, low)
    numbers = words[ends - 8]
    numbers &= _LAST_DIGITS_MASKS.take(lengths)
    # Each multiplication joins neighbours: digits into pairs, pairs into fours, and fours into the eight.
    for digits, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        numbers *= np.uint64((10**digits << 8 * digits) + 1)
        numbers >>= np.uint64(8 * digits)
        numbers &= np.uint64(mask)
    return numbers.view(np.int64)
