"""Plays a recording as the light through a finger."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from edge.sim.light import Floats

_LOOK_AHEAD_S, _LONGEST_LOOK_S = 20.0, 600.0
_PULSE_SHARE = 0.02
_LARGEST_RAW_SWING = 0.25
_LOBES = 4


class Channels(Protocol):
    """Consecutive samples in any unit and polarity, with NaN for gaps. The engine's `Block` fits."""

    @property
    def ir(self) -> Floats: ...

    @property
    def red(self) -> Floats | None: ...


class Recording(Protocol):
    """`edge.records.open_recording` returns one."""

    @property
    def rate_hz(self) -> float: ...

    def blocks(self) -> Iterable[Channels]: ...


class _Fit(NamedTuple):
    """light = 1 + (sample - centre) × slope, for red and infrared."""

    centres: Floats
    slopes: Floats


class RecordedLight:
    """Red and infrared near 1.0 at `rate_hz`, streamed from a recording of any rate.

    Raw light is only divided by its steady level, which keeps perfusion and the red/infrared ratio. Anything else is
    scaled to a 2 % pulse that dips. Red carries a pulse only if the recording has both colours as raw light.
    """

    def __init__(self, recording: Recording, rate_hz: float) -> None:
        self._step = recording.rate_hz / rate_hz
        self._stretch = max(1.0, self._step)  # a wider kernel filters before the rate is lowered
        self._reach = math.ceil(_LOBES * self._stretch)
        self._pieces = _as_light(recording)
        self._samples = np.empty((2, 0))
        self._first = self._produced = 0

    def read(self, count: int) -> tuple[Floats, Floats]:
        places = (self._produced + np.arange(count)) * self._step - self._first
        pieces, have = [self._samples], self._samples.shape[1]
        while have <= places[-1] + self._reach and (piece := next(self._pieces, None)) is not None:
            pieces.append(piece)
            have += piece.shape[1]
        samples = np.concatenate(pieces, axis=1) if len(pieces) > 1 else self._samples
        places = places[places < have]
        taps = places.astype(int)[:, None] + np.arange(1 - self._reach, self._reach + 1)
        red, ir = self._resample(samples[:, taps.clip(0, have - 1)], (taps - places[:, None]) / self._stretch)
        self._produced += len(places)
        dropped = min(have, max(0, int(self._produced * self._step) - self._reach - self._first))
        self._samples, self._first = samples[:, dropped:], self._first + dropped
        return red, ir

    def _resample(self, neighbours: Floats, distances: Floats) -> Floats:
        """Lanczos interpolation. Beside a gap it falls back on the sample before, so the gap does not grow."""
        weights = np.sinc(distances) * np.sinc(distances / _LOBES) * (np.abs(distances) < _LOBES)
        smooth = (neighbours * weights).sum(axis=2) / weights.sum(axis=1)
        return np.where(np.isnan(smooth), neighbours[:, :, self._reach - 1], smooth)


def _as_light(recording: Recording) -> Iterator[Floats]:
    pieces = (_stacked(block) for block in recording.blocks())
    ahead: list[Floats] = []
    seen = lively = 0
    for piece in pieces:
        ahead.append(piece)
        seen += piece.shape[1]
        steps = np.diff(piece[1], prepend=ahead[-2][1, -1:] if ahead[1:] else [])
        lively += int(np.count_nonzero(np.abs(steps) > 0))
        if lively >= _LOOK_AHEAD_S * recording.rate_hz or seen >= _LONGEST_LOOK_S * recording.rate_hz:
            break
    if seen:
        centres, slopes = _fit(np.concatenate(ahead, axis=1), recording.rate_hz)
        for piece in itertools.chain(ahead, pieces):
            light = 1 + (piece - centres[:, None]) * slopes[:, None]
            if not slopes[0]:
                light[0] = 1.0
            yield light


def _stacked(block: Channels) -> Floats:
    piece = np.array([np.zeros(len(block.ir)) if block.red is None else block.red, block.ir], dtype=np.float64)
    piece[~np.isfinite(piece)] = np.nan
    return piece


def _fit(samples: Floats, rate_hz: float) -> _Fit:
    """Judge level, size and polarity from the first lively stretch, however much of it is start-up junk."""
    lively = np.flatnonzero(np.abs(np.diff(samples[1])) > 0)[: math.ceil(_LOOK_AHEAD_S * rate_hz)]
    if not len(lively):
        return _Fit(np.zeros(2), np.zeros(2))
    samples = samples[:, lively[0] : lively[-1] + 2]
    samples = samples[:, ~np.isnan(samples[1])]
    samples[0] = np.nan_to_num(samples[0])
    centres = np.median(samples, axis=1)
    windows = np.array_split(samples, max(1, int(samples.shape[1] / (2 * rate_hz))), axis=1)
    ranges = np.array([np.ptp(window, axis=1) for window in windows])
    swings = np.median(ranges[ranges[:, 1] > 0], axis=0) if ranges[:, 1].any() else np.ptp(samples, axis=1)
    raw = swings < _LARGEST_RAW_SWING * np.abs(centres)
    if raw.all():
        return _Fit(centres, 1 / centres)
    lag = min(max(1, round(0.08 * rate_hz)), samples.shape[1] - 1)
    falls, rises = np.percentile(samples[1, lag:] - samples[1, :-lag], [5, 95])
    sign = -1 if rises > -falls else 1  # the steep edge of a beat is a fall in light
    return _Fit(centres, np.array([0.0, sign * (1 / abs(centres[1]) if raw[1] else _PULSE_SHARE / swings[1])]))
