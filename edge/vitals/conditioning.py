"""From samples at any rate, scale and offset to one second at a time of slope at 32 Hz."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError
from edge.vitals.types import Block, Floats, State

RATE_HZ = 32
DELAY_S = 0.25
"""The resampling filter's half length, and so how far a Second ends before the input does."""
CUTOFF_HZ = 11.0
BRIDGED_GAP_S = 0.08
STEP_FACTOR = 5.0
LARGEST_SAMPLE = 1e100  # squares and cubes of anything larger overflow


@dataclass(frozen=True)
class Second:
    """Working on the slope removes offset and drift, and turns a jump in level into a few samples to leave out."""

    slope: Floats
    """[channel, sample], infrared first; zero where `missing`."""
    missing: NDArray[np.bool_]
    level: Floats
    """The mean of each channel."""
    roughness: float
    """The size of everything in the infrared input, mains flicker included."""
    clipped: bool
    """A channel rests on its highest value, as saturated light does."""
    railed: bool
    """The infrared spends most of the time on its highest or its lowest value."""
    fault: State | None


class Conditioner:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._seconds = 0
        self._history = math.ceil((2 * DELAY_S + 1 / RATE_HZ) * rate_hz)
        self._samples = np.empty((0, 0))
        self._consumed = 0
        self._gain_changes: deque[int] = deque()
        self._peaks: list[deque[float]] = []

    def split(self, block: Block) -> Iterator[Second]:
        """Every whole second that this block completes."""
        if np.ndim(block.ir) != 1 or (block.red is not None and np.shape(block.red) != np.shape(block.ir)):
            raise InputError("a block's channels must be flat arrays of one length")
        fresh = np.array([block.ir] if block.red is None else [block.ir, block.red], dtype=float)
        if block.fault:
            fresh[:] = np.nan
        else:
            fresh[~(np.abs(fresh) < LARGEST_SAMPLE)] = np.nan
        if block.gain_changed:
            self._gain_changes.append(self._consumed)
        if not fresh.size:
            return
        self._match_channels(len(fresh))
        samples = np.concatenate([self._samples, fresh], axis=1)
        self._consumed += fresh.shape[1]
        origin = self._consumed - samples.shape[1]
        while (end := self._index_at(self._seconds + 1)) <= self._consumed:
            start = self._index_at(self._seconds) - self._history
            yield self._condition(samples[:, start - origin : end - origin], start, block.fault)
            self._seconds += 1
        self._samples = samples[:, self._index_at(self._seconds) - self._history - origin :]

    def _index_at(self, second: int) -> int:
        return math.ceil(second * self._rate_hz - 1e-6)

    def _match_channels(self, channels: int) -> None:
        if not self._peaks:
            self._samples = np.full((channels, self._history), np.nan)
            self._peaks = [deque(maxlen=7) for _ in range(channels)]
        elif channels != len(self._peaks):
            raise InputError("every block of a recording must have the same channels")

    def _condition(self, window: Floats, start: int, fault: State | None) -> Second:
        first_s = round(start / self._rate_hz - self._seconds, 9)
        weights = _slope_weights(self._rate_hz, first_s, window.shape[1])
        level = window.sum(axis=1) / window.shape[1]
        broken = np.zeros(window.shape[1], dtype=bool)
        if math.isnan(level.sum()):
            window, broken = self._bridge(window)
            level = window.mean(axis=1)
        while self._gain_changes and self._gain_changes[0] < start:
            self._gain_changes.popleft()
        for change in self._gain_changes:
            broken[change - start : change - start + 1] = True
        missing = weights[broken].any(axis=0)

        swing = window - window[:, :1]
        slope = swing @ weights
        slope[:, missing] = 0
        if (steps := self._find_steps(slope)) is not None:
            missing |= steps
            slope[:, missing] = 0
        jitter = swing[0, 1:] - swing[0, :-1]
        roughness = math.sqrt(jitter @ jitter / len(jitter))
        at_top = np.count_nonzero(window == window.max(axis=1, keepdims=True))
        at_rails = np.count_nonzero((window[0] == window[0].max()) | (window[0] == window[0].min()))
        clipped, railed = at_top > 0.15 * window.size, at_rails > 0.6 * window.shape[1] and not missing.all()
        return Second(slope, missing, level, roughness, clipped, railed, fault)

    def _bridge(self, window: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Draw lines over the gaps, and mark those too long for that to be harmless."""
        known = np.flatnonzero(~np.isnan(window[0]))
        broken = np.ones(window.shape[1], dtype=bool)
        if len(known):
            edges = np.concatenate([[-1], known, [len(broken)]])
            gap_lengths = np.diff(edges) - 1
            broken = np.repeat(gap_lengths > BRIDGED_GAP_S * self._rate_hz, gap_lengths + 1)[:-1]
        filled = np.zeros_like(window)
        for channel, row in zip(filled, window, strict=True):
            if len(known := np.flatnonzero(~np.isnan(row))):
                channel[:] = np.interp(np.arange(len(row)), known, row[known])
        return filled, broken

    def _find_steps(self, slope: Floats) -> NDArray[np.bool_] | None:
        """Samples far steeper than any recent beat, with the filter's ringing around them."""
        steep = None
        for row, peaks in zip(np.abs(slope), self._peaks, strict=True):
            peak = float(row.max())
            if len(peaks) > 1 and peak > (limit := STEP_FACTOR * sorted(peaks)[len(peaks) * 2 // 3]):
                steep = (row > limit) if steep is None else steep | (row > limit)
            if peak:
                peaks.append(peak)
        return None if steep is None else np.convolve(steep, np.ones(9), "same") > 0


@lru_cache(maxsize=4)
def _slope_weights(rate_hz: float, first_s: float, count: int) -> Floats:
    """[input, output]: a windowed-sinc resampler and a first difference in one matrix."""
    output_s = np.arange(-1, RATE_HZ) / RATE_HZ - DELAY_S
    lags_s = first_s + np.arange(count)[:, None] / rate_hz - output_s
    inside = np.abs(lags_s) < DELAY_S
    turn = np.pi * lags_s[inside] / DELAY_S
    weights = np.zeros_like(lags_s)
    blackman = 0.42 + 0.5 * np.cos(turn) + 0.08 * np.cos(2 * turn)
    weights[inside] = np.sinc(2 * CUTOFF_HZ * lags_s[inside]) * blackman
    return np.diff(weights / weights.sum(axis=0), axis=1)
