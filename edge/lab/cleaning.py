"""Cleaning a signal by changing its transform and inverting it."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.ndimage import find_objects, label, maximum_filter1d, median_filter

from edge.errors import InputError
from edge.lab.lines import maxima_lines
from edge.lab.rhythms import Ridge, follow_rhythms
from edge.lab.signal import Signal
from edge.lab.transform import Floats, Morlet, Transform, cwt, log_frequencies

Method = Literal["crop", "ridge", "maxima"]

OMEGA0 = {"crop": 8.0, "ridge": 4.0, "maxima": 4.0}
LOW_HZ = 0.4
HIGH_HZ = 10.0
OUTSIZED = 2.0
"""A maxima line this many times the usual beat's belongs to an artefact."""


@dataclass(frozen=True)
class Cleaned:
    signal: Signal
    breathing: Signal | None = None
    """From `ridge` only."""
    artefacts_s: list[tuple[float, float]] = field(default_factory=list)
    """From `maxima` only."""


def denoise(
    samples: ArrayLike,
    rate_hz: float,
    *,
    method: Method = "crop",
    low_hz: float = LOW_HZ,
    high_hz: float = HIGH_HZ,
    omega0: float | None = None,
) -> Floats:
    """The signal without its drift and noise, and so without its steady level. NaN stays NaN."""
    return clean(Signal.bridged(samples, rate_hz), method, low_hz, high_hz, omega0).signal.with_gaps


def clean(signal: Signal, method: Method, low_hz: float, high_hz: float, omega0: float | None = None) -> Cleaned:
    if method not in OMEGA0:
        raise InputError(f"method is {method!r}; it must be one of {', '.join(OMEGA0)}")
    signal.require_variation()
    signal.require_band(low_hz, high_hz)
    wavelet = Morlet(OMEGA0[method] if omega0 is None else omega0)
    if method == "ridge":
        return _separate(signal, low_hz, high_hz, wavelet.omega0)
    frequencies_hz = log_frequencies(low_hz, high_hz, max(wavelet.voices, 8))
    margin_s = max(wavelet.reach * wavelet.centre / (2 * np.pi * low_hz), 20)
    parts: list[Floats] = []
    artefacts_s: list[tuple[float, float]] = []
    for piece, own in signal.pieces(max(240, margin_s), margin_s):
        coarse = piece.at_most(8 * high_hz)
        transform = cwt(coarse.samples, coarse.rate_hz, frequencies_hz, wavelet)
        keep, spans = _without_transients(transform) if method == "maxima" else (1.0, [])
        wanted_s = piece.times_s[own]
        parts.append(CubicSpline(coarse.times_s, transform.inverse(keep))(wanted_s))
        spans = [(coarse.start_s + first_s, coarse.start_s + end_s) for first_s, end_s in spans]
        artefacts_s += [span for span in spans if wanted_s[0] <= sum(span) / 2 <= wanted_s[-1]]
    return Cleaned(replace(signal, samples=np.concatenate(parts)), artefacts_s=_merged(artefacts_s))


def _separate(signal: Signal, low_hz: float, high_hz: float, omega0: float) -> Cleaned:
    """Each rhythm from its own ridge. A ridge through noise would invent one, so an unclear ridge counts as lost."""
    pulse, breath = follow_rhythms(signal)
    if not pulse.clear.any():
        raise InputError("there is no clear pulse ridge to rebuild from; use the method crop or maxima")
    typical_hz = np.median(pulse.frequencies_hz[pulse.clear])
    harmonics = [order for order in range(1, 13) if low_hz <= order * typical_hz <= high_hz]
    if not harmonics:
        raise InputError(f"the pulse, at {typical_hz:.2f} Hz, has no harmonic from {low_hz:g} to {high_hz:g} Hz")
    return Cleaned(_rebuild(signal, pulse, harmonics, omega0), _rebuild(signal, breath, [1, 2], omega0, pulse))


def _rebuild(signal: Signal, ridge: Ridge, harmonics: list[int], omega0: float, below: Ridge | None = None) -> Signal:
    """The sum of the ridge's harmonics, less any that comes near the ridge it should stay `below`."""
    parts = []
    for piece, own in signal.pieces(1200, margin_s=60):
        coarse = piece.at_most(max(8 * harmonics[-1] * ridge.frequencies_hz.max(), 10))
        wave = np.zeros(coarse.samples.size)
        for order, coefficients in zip(harmonics, ridge.coefficients(coarse, harmonics, omega0), strict=True):
            room = 1 - order * ridge.at(coarse.times_s) / below.at(coarse.times_s) if below else 1
            wave += coefficients.real * np.clip(10 * room - 3, 0, 1)
        parts.append(CubicSpline(coarse.times_s, wave)(piece.times_s[own]))
    unclear = np.interp(signal.times_s, ridge.times_s, ridge.clear) < 0.5
    return replace(signal, samples=np.concatenate(parts), lost=signal.lost | unclear)


def _without_transients(transform: Transform) -> tuple[Floats, list[tuple[float, float]]]:
    """Weights that flatten the hills around outsized maxima lines, and the spans of time that those lines cover."""
    modulus = np.abs(transform.coefficients)
    second = max(round(transform.rate_hz), 1)
    beat_maxima = maximum_filter1d(modulus, round(1.5 * second))[:, ::second]
    usual = median_filter(beat_maxima, (1, 41), mode="reflect").repeat(second, axis=1)[:, : modulus.shape[1]]
    usual += 1e-3 * usual.max(axis=0) + 1e-300
    excess = modulus / usual
    hills, _ = label(excess > 1, [[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    lines = maxima_lines(modulus, 1.2 * usual, transform.scales_s * transform.rate_hz)
    half_octave = np.log(2) / 2 / transform.log_steps[0]
    outsized = [line for line in lines if line[0].size >= half_octave and excess[line].max() > OUTSIZED]
    struck = np.isin(hills, np.concatenate([[-1], *(hills[line] for line in outsized)]))
    # The coarse scales spread an artefact over seconds, so the fine ones say where it is.
    spoilt = (struck & (excess > OUTSIZED))[transform.scales_s < 0.5].any(axis=0)
    for rows, columns in outsized:
        spoilt[columns[np.argmax(excess[rows, columns])]] = True
    runs = find_objects(label(maximum_filter1d(spoilt, second // 2 + 1))[0])
    spans = [(run.start / transform.rate_hz, run.stop / transform.rate_hz) for (run,) in runs]
    return np.where(struck, np.maximum(excess, 1) ** -2, 1), spans


def _merged(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for first, end in sorted(spans):
        if merged and first <= merged[-1][1] + 0.5:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((first, end))
    return merged
