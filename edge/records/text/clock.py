"""What a table's time column says: its unit, the rate and the start."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from edge.errors import InputError
from edge.records.channels import Channel, words
from edge.records.recording import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from edge.records.text.timing import HEAD_S, Pace, find_pace
from edge.records.text.values import Stamp
from edge.vitals.types import Floats

MOST_HEAD_ROWS = round(HEAD_S * HIGHEST_RATE_HZ)
# A device's crystal may put a rate at the limit just beyond it.
RATE_SLACK = 1.02
UNIX_TIMES_S = (1e9, 4e9)
COUNTER_SIZES = (2.0**16, 2.0**32)

UNITS_S = {
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
}
_UNIT_WORDS = {
    "milliseconds": "ms|msecs?|millis|millisec|milliseconds?",
    "microseconds": "us|usecs?|micros|microseconds?",
    "nanoseconds": "ns|nanos|nanoseconds?",
    "seconds": "s|secs?|seconds?",
    "minutes": "min|minutes?",
    "hours": "h|hours?",
}
_UNIX_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
# A spreadsheet counts time in days.
_UNNAMED_UNITS = ("days", *_UNIX_UNITS)


@dataclass(frozen=True)
class Clock:
    origin: str
    unit_s: float
    rate_hz: float
    longest_step_s: float
    start: datetime | None


def timed_rows(chunks: Iterable[Floats], first_stamp: Stamp | None) -> Iterator[Floats]:
    """The rows that have a time in their first column, with that time running on past midnight or an overflow."""
    previous, added = None, 0.0
    for rows in chunks:
        if not (is_timed := np.abs(rows[:, 0]) < 1e20).all():
            rows = rows[is_timed]
        if not len(rows):
            continue
        steps = np.diff(rows[:, 0], prepend=rows[0, 0] if previous is None else previous)
        previous = rows[-1, 0]
        rows[:, 0] += added
        for wraps in _find_wraps(steps, first_stamp):
            rows[:, 0] += np.cumsum(wraps)
            added += wraps.sum()
        yield rows


def _find_wraps(steps: Floats, first_stamp: Stamp | None) -> list[Floats]:
    if first_stamp:
        return [-first_stamp.wrap_s * np.rint(steps / first_stamp.wrap_s)] if first_stamp.wrap_s else []
    lowest = steps.min()
    return [np.where(np.abs(steps + size) < size / 100, size, 0.0) for size in COUNTER_SIZES if lowest < -size / 2]


def read_clock(column: Channel, first_stamp: Stamp | None, chunks: Iterable[Floats]) -> Clock:
    """Looks only at the first half minute, so that nothing later in the file can change a reading."""
    stamps = np.empty(0)
    unit = "seconds" if first_stamp else _named_unit(column.name)
    for rows in chunks:
        stamps = np.concatenate([stamps, rows[:, 0]])
        if len(stamps) > _head_rows(stamps, unit):
            break
    stamps = stamps[: _head_rows(stamps, unit)]
    if not (pace := find_pace(stamps)):
        raise InputError(f"the time in column {column} does not move forward enough to show the rate")
    unit = unit or _plausible_unit(column, pace, stamps[0])
    unit_s = UNITS_S[unit]
    if first_stamp:
        start = first_stamp.to_datetime()
    else:
        start = datetime.fromtimestamp(stamps[0] * unit_s, UTC) if _unix_unit(stamps[0]) == unit else None
    origin = f"the {'time stamps' if first_stamp else unit} in column {column}"
    return Clock(origin, unit_s, _tidy_rate_hz(pace, unit_s), pace.longest_step * unit_s, start)


def _head_rows(stamps: Floats, unit: str | None) -> int:
    """Doubles until the rows span enough time, judged by those rows alone, however the file came in."""
    count = round(HEAD_S * LOWEST_RATE_HZ)
    while count < min(len(stamps), MOST_HEAD_ROWS):
        pace = find_pace(stamps[:count])
        if pace and (pace.uncertainty < 1e-5 or _span_s(pace, count, unit) > HEAD_S / 2):
            break
        count *= 2
    return count


def _span_s(pace: Pace, count: int, unit: str | None) -> float:
    return count * pace.period * UNITS_S[unit or _fitting_unit(pace) or "seconds"]


def _named_unit(name: str) -> str | None:
    found = words(name)
    return next((unit for unit, pattern in _UNIT_WORDS.items() if any(re.fullmatch(pattern, w) for w in found)), None)


def _unix_unit(stamp: float) -> str | None:
    return next((unit for unit in _UNIX_UNITS if UNIX_TIMES_S[0] < stamp * UNITS_S[unit] < UNIX_TIMES_S[1]), None)


def _fitting_unit(pace: Pace) -> str | None:
    """The rates allowed span less than a factor of 1000, so at most one unit fits."""
    lowest_hz, highest_hz = LOWEST_RATE_HZ / RATE_SLACK, HIGHEST_RATE_HZ * RATE_SLACK
    return next((unit for unit in _UNNAMED_UNITS if lowest_hz <= 1 / (pace.period * UNITS_S[unit]) <= highest_hz), None)


def _plausible_unit(column: Channel, pace: Pace, first: float) -> str:
    unit = _fitting_unit(pace)
    # Steps of 1 may as well be seconds, or a count of the samples.
    if unit is None or (abs(pace.period - 1) < 1e-9 and _unix_unit(first) != unit):
        raise InputError(f"the time in column {column} rises by {pace.period:g} a row and names no unit")
    return unit


def _tidy_rate_hz(pace: Pace, unit_s: float) -> float:
    rate_hz = 1 / (pace.period * unit_s)
    if abs(rate_hz - round(rate_hz)) <= rate_hz * min(pace.uncertainty, 0.005):
        rate_hz = round(rate_hz)
    if LOWEST_RATE_HZ / RATE_SLACK <= rate_hz <= HIGHEST_RATE_HZ * RATE_SLACK:
        rate_hz = min(max(rate_hz, LOWEST_RATE_HZ), HIGHEST_RATE_HZ)
    return float(f"{rate_hz:.7g}")
