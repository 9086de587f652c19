"""Text, large digits and traces as arrays of lit pixels."""

import functools
import itertools

import numpy as np
from luma.core.legacy.font import LCD_FONT
from numpy.typing import NDArray

from edge.vitals.types import Floats

Pixels = NDArray[np.bool_]

# Each large character is a set of strokes through the unit square; two hex digits give a point's x and y in twelfths.
_STROKES = {
    "0": ["40 80 b1 c3 c9 bb 8c 4c 1b 09 03 11 40"],
    "1": ["32 80 8c"],
    "2": ["02 11 40 80 b1 c3 b5 0b 0c cc"],
    "3": ["11 40 80 b1 c3 b5 76 56", "76 b7 c9 bb 8c 4c 1b"],
    "4": ["9c 90 80 08 09 c9"],
    "5": ["b0 10 15 85 b6 c8 c9 bb 8c 4c 1b"],
    "6": ["a0 60 31 12 05 09 1b 4c 8c bb c9 c8 b6 85 55 07"],
    "7": ["00 c0 c1 5c"],
    "8": ["46 15 03 11 40 80 b1 c3 b5 86 46 17 09 1b 4c 8c bb c9 b7 86"],
    "9": ["2c 6c 9b ba c7 c3 b1 80 40 11 03 04 16 47 77 c5"],
    "-": ["26 a6"],
}
# The font keeps these above the baseline, where they look like capitals. A byte is a column, lowest bit at the top.
_DESCENDERS = {
    "g": b"\x18\xa4\xa4\xa4\x7c",
    "p": b"\xfc\x44\x44\x44\x38",
    "q": b"\x38\x44\x44\x44\xfc",
    "y": b"\x1c\xa0\xa0\xa0\x7c",
}
_DITHER = (np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) + 0.5) / 16


def picture(*rows: str) -> Pixels:
    return np.array([[cell == "#" for cell in row] for row in rows])


def paste(frame: Pixels, pixels: Pixels, x: int, y: int) -> None:
    """Light `pixels` in `frame`. A negative `x` counts from the right: -1 puts them against that edge."""
    if x < 0:
        x = max(0, frame.shape[1] + x + 1 - pixels.shape[1])
    area = frame[y : y + pixels.shape[0], x : x + pixels.shape[1]]
    area |= pixels[: area.shape[0], : area.shape[1]]


def paste_centred(frame: Pixels, pixels: Pixels, y: int) -> None:
    paste(frame, pixels, max(0, (frame.shape[1] - pixels.shape[1]) // 2), y)


@functools.cache
def _letter(character: str) -> Pixels:
    if character == " ":
        return np.zeros((8, 3), bool)
    columns = np.array(list(_DESCENDERS.get(character) or LCD_FONT[ord(character)]), np.uint8)
    columns = np.append(np.trim_zeros(columns), np.uint8(0))
    return np.unpackbits(columns[np.newaxis], axis=0, bitorder="little").astype(bool)


@functools.lru_cache(maxsize=256)
def text(words: str, scale: int = 1) -> Pixels:
    """One line, 8 pixels high times `scale`."""
    line = np.hstack([_letter(letter if " " <= letter <= "~" else "?") for letter in words or " "])[:, :-1]
    return line.repeat(scale, axis=0).repeat(scale, axis=1)


@functools.lru_cache(maxsize=64)
def wrap(words: str, width: int) -> tuple[str, ...]:
    lines: list[str] = []
    for word in words.split():
        if lines and text(f"{lines[-1]} {word}").shape[1] <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return tuple(lines)


@functools.cache
def _digit(character: str, width: int, height: int, weight: float) -> Pixels:
    """Lights every pixel within half of `weight` of a stroke."""
    grid = np.arange(width) + 1j * np.arange(height)[:, np.newaxis]
    inset = (weight - 1) / 2
    lit = np.zeros(grid.shape, bool)
    for stroke in _STROKES[character]:
        points = [
            complex(inset + int(x, 16) / 12 * (width - weight), inset + int(y, 16) / 12 * (height - weight))
            for x, y in map(tuple, stroke.split())
        ]
        for start, end in itertools.pairwise(points):
            along = ((grid - start) / (end - start)).real.clip(0, 1)
            lit |= abs(grid - start - along * (end - start)) < weight / 2 + 0.013
    return lit


def digits(number: str, width: int, height: int, weight: float) -> Pixels:
    gap = np.zeros((height, 2), bool)
    return np.hstack([part for digit in number for part in (gap, _digit(digit, width, height, weight))][1:])


def spans(low: Floats, high: Floats, height: int) -> Pixels:
    """One column for each pair of levels from 0 to 1, lit between them. NaN leaves a column dark."""
    rows = np.arange(height - 1, -1, -1)[:, np.newaxis]
    return (rows >= np.rint(low * (height - 1))) & (rows <= np.rint(high * (height - 1)))


def trace(levels: Floats, height: int) -> Pixels:
    """An unbroken line through levels from 0 to 1, one column shorter than they are."""
    return spans(np.minimum(levels[:-1], levels[1:]), np.maximum(levels[:-1], levels[1:]), height)


def dither(shades: Floats) -> Pixels:
    height, width = shades.shape
    return shades > np.tile(_DITHER, (height // 4 + 1, width // 4 + 1))[:height, :width]
