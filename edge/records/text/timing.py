"""Time stamps into a steady rate and gaps. Stamps may be rounded, repeated, jittery or come in bursts."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError
from edge.records.text.rows import lost_rows
from edge.vitals.types import Floats

HEAD_S = 30.0
# How long late samples have to catch up before a jump in time counts as a gap.
CATCH_UP_S = 2.0
LONGEST_GAP_S = 86_400
# Where time starts again, nobody knows what is missing, but the two sides must not join into one waveform.
RESTART_GAP_S = 2.0
RATE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Pace:
    period: float
    """From one sample to the next, in the stamps' unit."""
    longest_step: float
    """A longer step from one stamp to the next may be a gap."""
    uncertainty: float
    """Of the period, as a share of it."""


def find_pace(stamps: Floats) -> Pace | None:
    """None if the stamps do not move forward."""
    stamps = _without_spikes(stamps)
    steps = np.diff(stamps)
    if np.count_nonzero(steps > 0) < 2 * max(1, int(np.count_nonzero(steps < 0))):
        return None
    pace, scatter = _fit_line(stamps, 1.5 * _longest_usual_step(steps))
    # Rounding makes some steps double, but stays close to a straight line. Lost rows stray from it.
    usual_step = float(np.median(steps))
    if pace and pace.period < 2 * usual_step < min(scatter, pace.longest_step):
        multiples = steps / usual_step
        if np.mean(np.abs(multiples - np.maximum(np.rint(multiples), 1)) < 0.25) > 0.99:
            pace, _ = _fit_line(stamps, 1.5 * usual_step)
    return pace


def _fit_line(stamps: Floats, longest_step: float) -> tuple[Pace | None, float]:
    """One slope through the unbroken stretches, at the rows where the stamp changes; and the scatter about it."""
    steps = np.diff(stamps)
    rows = np.flatnonzero(steps) + 1
    stretches = np.cumsum(np.abs(steps) > longest_step)[rows - 1]
    sizes = np.maximum(np.bincount(stretches), 1)
    x, y = (v - (np.bincount(stretches, v) / sizes)[stretches] for v in (rows, stamps[rows] - stamps[0]))
    if not x @ y > 0:
        return None, 0
    period = float(x @ y / (x @ x))
    errors = y - period * x
    return Pace(period, longest_step, float(np.std(errors) / np.std(period * x)) / 2), float(np.ptp(errors))


def _longest_usual_step(steps: Floats) -> float:
    forward = np.sort(steps[steps > 0])
    even = forward[forward <= 2.5 * np.median(steps)]
    # Long steps are losses if the rest are even and hold most of the time, and else they part bursts.
    hurried = np.count_nonzero(steps < np.median(steps) / 2)
    if even.sum() > 0.7 * forward.sum() and hurried < len(steps) / 100:
        forward = even
    return float(np.median(forward[-11:]))


def _without_spikes(stamps: Floats) -> Floats:
    """A stamp that is out of order with two neighbours in order is garbled, and moves half way between them."""
    falls = np.flatnonzero(stamps[1:] < stamps[:-1])
    if not len(falls):
        return stamps
    suspects = np.clip(np.concatenate([falls, falls + 1]), 1, len(stamps) - 2) if len(stamps) > 2 else falls[:0]
    before, suspect, after = stamps[suspects - 1], stamps[suspects], stamps[suspects + 1]
    is_garbled = (before <= after) & ((suspect < before) | (suspect > after))
    mended = stamps.copy()
    mended[suspects[is_garbled]] = (before + after)[is_garbled] / 2
    return mended


class Timeline:
    """Takes rows that begin with a time in seconds, and gives the rest of each, with NaN rows for lost time."""

    def __init__(self, rate_hz: float, longest_step_s: float, check_rate: bool) -> None:
        self.restarts = 0
        self._rate_hz = rate_hz
        self._longest_step_s = longest_step_s
        self._check_rate = check_rate
        self._window = round(max(CATCH_UP_S, longest_step_s) * rate_hz)
        self._past_s = np.empty(0)
        """The stamps of the last rows given out, moved forward over the gaps since."""
        self._position = 0
        self._lost = 0
        self._checkpoint: tuple[int, float] | None = None

    def fill(self, chunks: Iterable[Floats]) -> Iterator[Floats]:
        held = None
        for chunk in chunks:
            held = chunk if held is None or not len(held) else np.concatenate([held, chunk])
            held = yield from self._release(held, final=False)
        if held is not None:
            yield from self._release(held, final=True)

    def _release(self, rows: Floats, final: bool) -> Generator[Floats, None, Floats]:
        """Gives out the rows whose place is certain, and returns the others."""
        known = len(self._past_s)
        stamps = _without_spikes(np.concatenate([self._past_s, rows[:, 0]]))
        jumps = self._find_jumps(stamps) - known
        done, end = 0, len(rows) if final else len(rows) - 1
        for jump in jumps[jumps >= 0]:
            if not final and jump + self._window >= len(rows):
                end = min(jump, end)
                break
            yield from self._give(rows[done:jump], stamps[known + done : known + jump])
            yield from self._bridge(stamps[known + jump :][: self._window], rows.shape[1] - 1)
            done = jump
        end = max(end, done)
        yield from self._give(rows[done:end], stamps[known + done : known + end])
        return rows[end:]

    def _find_jumps(self, stamps_s: Floats) -> NDArray[np.intp]:
        """The rows that follow a long step, without those where the rows around plainly make up for it."""
        jumps = np.flatnonzero(np.abs(np.diff(stamps_s)) > self._longest_step_s) + 1
        first = np.maximum(np.append(0, jumps)[:-1], jumps - self._window)
        last = np.minimum(np.append(jumps, len(stamps_s))[1:], jumps + self._window) - 1
        is_behind = stamps_s[last] - stamps_s[first] > (last - first) / self._rate_hz
        return jumps[is_behind | (stamps_s[jumps] < stamps_s[jumps - 1])]

    def _give(self, rows: Floats, stamps_s: Floats) -> Iterator[Floats]:
        stretch = round(HEAD_S * self._rate_hz)
        for row in range(-self._position % stretch, len(rows), stretch):
            self._check(self._position + row, stamps_s[row])
        if len(rows):
            yield rows[:, 1:]
        self._position += len(rows)
        self._past_s = np.concatenate([self._past_s, stamps_s[-self._window :]])[-self._window :]

    def _bridge(self, next_s: Floats, width: int) -> Iterator[Floats]:
        period_s = 1 / self._rate_hz
        # When the first row after the jump was taken, by each stamp on either side. The least late are the best.
        due_s = self._past_s + np.arange(len(self._past_s), 0, -1) * period_s
        lost_s = float(np.min(next_s - np.arange(len(next_s)) * period_s) - due_s.min())
        if lost_s > LONGEST_GAP_S:
            raise InputError(
                f"{self._place(self._position)} the time jumps by {lost_s / 86_400:.1f} days; split the file there"
            )
        if next_s[0] < self._past_s[-1] and lost_s < -self._longest_step_s:
            self.restarts += 1
            count = round(RESTART_GAP_S * self._rate_hz)
        elif lost_s > max(0.6 * period_s, np.ptp(due_s) + period_s / 4):
            count = round(lost_s * self._rate_hz)
        else:
            return
        self._past_s = self._past_s + lost_s
        self._checkpoint = self._checkpoint and (self._checkpoint[0], self._checkpoint[1] + lost_s)
        self._lost += count
        yield from lost_rows(count, width)

    def _check(self, position: int, stamp_s: float) -> None:
        if self._checkpoint and self._check_rate:
            expected_s = (position - self._checkpoint[0]) / self._rate_hz
            passed_s = stamp_s - self._checkpoint[1]
            if abs(passed_s - expected_s) > RATE_TOLERANCE * expected_s + self._longest_step_s:
                raise InputError(
                    f"{self._place(position)} the rate is no longer {self._rate_hz:g} Hz; "
                    "split the file there, or give --rate to overrule the time column"
                )
        self._checkpoint = position, stamp_s

    def _place(self, position: int) -> str:
        return f"at {(position + self._lost) / self._rate_hz:.0f} s"
