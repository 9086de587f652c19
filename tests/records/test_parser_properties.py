import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edge.errors import InputError
from edge.records.text import rows, source
from edge.records.text.plain import parse_plain
from edge.records.text.values import Stamp, StampReader

pytestmark = pytest.mark.filterwarnings("error")

decimals = st.builds(
    lambda sign, digits, point: sign + (digits if point > len(digits) else f"{digits[:point]}.{digits[point:]}"),
    st.sampled_from(["", "-"]),
    st.integers(0, 10**15 - 1).map(str) | st.integers(0, 999).map("{:05}".format),
    st.integers(0, 16),
)
LITTER = [*',;\t "#\n\r.-e:\0é', "nan", "1e400", "12:00:01", "sep=", "\n\n\n\n\n\n", "->", "9" * 30, "%", "//"]
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(LITTER)), max_size=8)
TABLES = [
    "time,red,ir\n" + "".join(f"{n / 50},{500 + n * 7 % 37},{900 - n % 41}\n" for n in range(900)),
    "n;pleth\n" + "".join(f"{n};{n * 7 % 37},25\n" for n in range(900)),
    "".join(f"{500 + n * 7 % 37}\n" for n in range(900)),
    "".join(f"{500 + n * 7 % 37} " for n in range(900)),
    "ms red ir\n" + "".join(f"{n * 20} {500 + n * 7 % 37} {900 - n % 41}\n" for n in range(900)),
    "time,ppg\n" + "".join(f"2026-03-14T12:00:{n / 50:06.3f}Z,{n * 7 % 37}\n" for n in range(900)),
    "".join(f"12:00:{n / 50:06.3f} -> R[{500 + n * 7 % 37}] IR[{900 - n % 41}]\n" for n in range(200)),
]


def damaged(text, changes):
    for share, length, litter in changes:
        at = int(share * len(text))
        text = text[:at] + litter + text[at + length :]
    return text


def outcome(read, contents):
    try:
        recording = read(contents, rate_hz=50)
    except InputError:
        return None
    return [None if np.isnan(value) else value for value in recording.ir], recording.notes


@given(st.lists(st.tuples(decimals, decimals), min_size=1, max_size=12))
def test_bulk_parsing_gives_exactly_what_float_gives(pairs):
    text = "".join(f"{first};é-1.e;{second}\n" for first, second in pairs)
    assert_array_equal(parse_plain(text, ";", 3, [2, 0]), [[float(b), float(a)] for a, b in pairs])


@settings(max_examples=300)
@given(st.text("0123.-,\n e", max_size=10))
def test_bulk_parsing_never_accepts_what_float_would_not(text):
    if (values := parse_plain(f"1,2\n{text}\n", ",", 2, [0, 1])) is not None:
        assert values[1:].tolist() == [[float(cell) for cell in line.split(",")] for line in text.split("\n")]


@settings(max_examples=60)
@given(st.sampled_from(TABLES), edits, st.integers(50, 5000))
def test_a_damaged_table_reads_the_same_in_bulk_and_singly_however_it_arrives(read, text, changes, piece_bytes):
    assert changes or outcome(read, text)
    text = damaged(text, changes)
    in_bulk = outcome(read, text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "SHORTEST_BULK_TEXT", 10**9)
        patch.setattr(source, "PIECE_BYTES", piece_bytes)
        assert outcome(read, text) == in_bulk


@settings(max_examples=150)
@given(st.binary(max_size=300) | st.lists(st.sampled_from([*LITTER, *"0123456789\n\n", "time", "ir"])).map("".join))
def test_any_bytes_are_read_or_refused_in_one_line(read, contents):
    for choices in ({}, {"rate_hz": 50, "channel": "1"}):
        with contextlib.suppress(InputError):
            assert not np.isinf(read(contents, **choices).ir).any()


@given(
    st.lists(st.integers(-99_999, 99_999), min_size=30, max_size=60),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac-roman"]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_what_is_written_is_read_back(read, hundredths, marks, line_end, encoding, pack):
    lines = ["time_s|pleth", *(f"{n / 40:.3f}|{value / 100}" for n, value in enumerate(hundredths))]
    text = line_end.join(["Café", *lines, ""]).replace(".", marks[1]).replace("|", marks[0])
    recording = read(pack(text.encode(encoding)))
    assert recording.rate_hz == 40
    assert_array_equal(recording.ir, np.array(hundredths) / 100)


@given(st.lists(st.datetimes(), min_size=1, max_size=5), st.sampled_from(["", "Z", "+05:30"]))
def test_stamps_read_as_the_standard_library_reads_them(moments, zone):
    reader = StampReader()
    for moment in moments:
        for text in (moment.isoformat(), moment.replace(second=7).isoformat()):
            expected = moment.fromisoformat(text + (zone or "Z")) - moment.fromisoformat("1970-01-01T00:00Z")
            assert reader(text + zone) == pytest.approx(expected.total_seconds(), abs=1e-4)
            assert Stamp.parse(text + zone).wrap_s is None
