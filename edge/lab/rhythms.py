"""Following the pulse ridge and the breathing ridge through time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from edge.lab.lines import best_path
from edge.lab.signal import Signal
from edge.lab.transform import Complexes, Flags, Floats, Indices, Morlet, cwt

VOICES = 16
PULSE_HZ = (0.5, 4.0)
BREATH_HZ = (0.08, 1.2)
COLUMNS_PER_S = 4


@dataclass(frozen=True)
class Ridge:
    times_s: Floats
    frequencies_hz: Floats
    """The best path, whether or not there is a rhythm to follow."""
    clear: Flags
    """Where the path stands well above the frequencies on both sides of it."""

    @property
    def rate_bpm(self) -> float | None:
        """The median rate, if the ridge is clear for at least half the time."""
        return 60 * float(np.median(self.frequencies_hz[self.clear])) if self.clear.mean() >= 0.5 else None

    def at(self, times_s: Floats) -> Floats:
        return np.interp(times_s, self.times_s, self.frequencies_hz)

    def coefficients(self, signal: Signal, harmonics: list[int], omega0: float) -> Iterator[Complexes]:
        """The transform along each harmonic of the ridge, scaled so that its real part is that harmonic's wave.

        Time is counted in the ridge's own turns, so the Morlet bends with it. Harmonic k is read with k times ω0:
        all then have the fundamental's width, and none takes in its neighbours.
        """
        turns = np.cumsum(self.at(signal.times_s)) / signal.rate_hz
        even = np.linspace(turns[0], turns[-1], turns.size)
        width = omega0 / (2 * np.pi) / (even[1] - even[0])
        lags = np.arange(-round(4.5 * width), round(4.5 * width) + 1)
        bell = np.exp(-0.5 * (lags / width) ** 2)
        weight = fftconvolve(np.ones(even.size), bell, "same")

        def smooth(values: Complexes | Floats) -> Complexes:
            return fftconvolve(values, bell, "same") / weight

        warped = CubicSpline(turns, signal.samples)(even)
        warped = warped - smooth(warped)  # drift would leak in where an end cuts the wavelet short
        phase = 2 * np.pi * even
        phase += np.unwrap(np.angle(smooth(warped * np.exp(-1j * phase))))
        for order in harmonics:
            carrier = np.exp(1j * order * phase)
            envelope = 2 * smooth(warped / carrier)
            warped = warped - (envelope * carrier).real  # or, at the ends, the next harmonic would count it again
            yield np.interp(turns, even, envelope) * np.exp(1j * order * np.interp(turns, even, phase))


def follow_rhythms(signal: Signal) -> tuple[Ridge, Ridge]:
    """The pulse ridge and the breathing ridge. Breathing is read from the baseline alone, below the pulse."""
    parts = [_follow_piece(piece.resampled(25), piece, own) for piece, own in signal.pieces(600, margin_s=45)]
    times_s, pulse_hz, pulse_clear, breath_hz, breath_clear = map(np.concatenate, zip(*parts, strict=True))
    return Ridge(times_s, pulse_hz, pulse_clear), Ridge(times_s, breath_hz, breath_clear)


def _follow_piece(slow: Signal, piece: Signal, own: slice) -> tuple[Floats, Floats, Flags, Floats, Flags]:
    grid_hz = 2.0 ** (np.arange(-4.5 * VOICES, 3 * VOICES + 2) / VOICES)
    step = round(slow.rate_hz / COLUMNS_PER_S)
    transform = cwt(slow.samples, slow.rate_hz, grid_hz, Morlet(6), step=step)
    power = transform.rescaled + 1e-24 * np.mean(slow.samples**2) + 1e-300
    level = np.log(power)

    # A fundamental is strong both at its own frequency and an octave above; the tilt keeps breathing out.
    tilted = power * grid_hz[:, None]
    harmonic = np.log(tilted) + np.log(np.roll(tilted, -VOICES, axis=0) + 0.05 * tilted)
    pulse = _path(harmonic, grid_hz, PULSE_HZ, jump_cost=3)
    below_pulse = grid_hz[:, None] < 0.6 * grid_hz[pulse]
    breath = _path(np.log(tilted) - 50 * ~below_pulse, grid_hz, BREATH_HZ, jump_cost=3)

    times_s = slow.start_s + transform.times_s
    present = ~slow.lost[::step]
    cycles = grid_hz[breath] * slow.duration_s
    first_s, end_s = piece.start_s + np.array([own.start, own.stop]) / piece.rate_hz
    mine = (times_s >= first_s) & (times_s < end_s)
    return (
        times_s[mine],
        _refined(level, grid_hz, pulse)[mine],
        (_stands_out(power, pulse, window_s=20) & present & (grid_hz[pulse] * slow.duration_s > 4))[mine],
        _refined(level, grid_hz, breath)[mine],
        (_stands_out(power, breath, window_s=60) & present & (cycles > 4))[mine],
    )


def _path(scores: Floats, grid_hz: Floats, band_hz: tuple[float, float], jump_cost: float) -> Indices:
    first, last = np.searchsorted(grid_hz, band_hz)
    return first + best_path(scores[first : last + 1], jump_cost)


def _refined(level: Floats, grid_hz: Floats, path: Indices) -> Floats:
    """The top of the parabola through the path's row and its neighbours."""
    below, at, above = (level[path + shift, np.arange(path.size)] for shift in (-1, 0, 1))
    shift = (above - below) / (2 * np.maximum(2 * at - above - below, 1e-9))
    return grid_hz[path] * 2 ** (np.clip(shift, -2, 2) / VOICES)


def _stands_out(power: Floats, path: Indices, window_s: float) -> Flags:
    """Whether the path is, on average over the window, well above the rows half an octave to either side."""
    below, at, above = (np.log(power[path + shift, np.arange(path.size)]) for shift in (-VOICES // 2, 0, VOICES // 2))
    over_below, over_above = uniform_filter1d([at - below, at - above], round(window_s * COLUMNS_PER_S))
    return (np.minimum(over_below, over_above) > 1.0) & (over_below + over_above > 4.2)
