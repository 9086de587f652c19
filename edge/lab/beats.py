"""Finding the beats: which way the pulse points, and where each upstroke is."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import find_peaks

from edge.lab.signal import Signal
from edge.lab.transform import Complexes, Flags, Floats, Indices, Wavelet, cwt

UPSTROKE_HZ = 7.0
LIKENESS = 0.8
"""The correlation with its neighbours that tells a beat from noise."""


@dataclass(frozen=True)
class Morse(Wavelet):
    """The analytic wavelet with spectrum ω exp(-ω⁴).

    Minus its transform's imaginary part is the slope of the signal behind a flat-topped low-pass filter, which moves
    a peak less than a Gaussian does for the same noise. So its phase is exactly 0 at a peak and π at a trough.
    A scale is labelled by the frequency at which that filter passes half.
    """

    @property
    def centre(self) -> float:
        return np.log(2) ** 0.25

    @property
    def reach(self) -> float:
        return 15.0

    def shape(self, t: Floats) -> Complexes:
        omega, step = np.linspace(0, 2.5, 1001, retstep=True)
        return np.exp(1j * np.outer(t, omega)) @ self.spectrum(omega) * step / (2 * np.pi)

    def spectrum(self, omega: Floats) -> Complexes:
        return (2 * np.maximum(omega, 0) * np.exp(-np.square(omega * omega))).astype(complex)

    def response(self, scale_samples: float, size: int) -> Complexes:
        return self.spectrum(2 * np.pi * scale_samples * fft.fftfreq(size))


def slopes(signal: Signal, cutoffs_hz: list[float]) -> Floats:
    """The signal's slope per second at each scale. The ends are turned, not mirrored, so they add no extremum."""
    margin = round(signal.rate_hz)
    padded = np.pad(signal.samples, margin, "reflect", reflect_type="odd")
    transform = cwt(padded, signal.rate_hz, cutoffs_hz, Morse())
    return -transform.coefficients.imag[:, margin:-margin] / transform.scales_s[:, None] ** 1.5


def lopsidedness(signal: Signal) -> Floats:
    """The skew of the slope in each 3 s: positive for an upright pulse, which rises faster than it falls."""
    slope = slopes(signal, [UPSTROKE_HZ])[0]
    windows = np.array_split(slope, max(round(signal.duration_s / 3), 1))
    centred = [window - window.mean() for window in windows]
    return np.array([np.mean(window**3) / window.std() ** 3 for window in centred if window.std() > 1e-60])


def find_upstrokes(signal: Signal) -> Indices:
    """The steepest sample of each beat of an upright pulse."""
    rate_hz = signal.rate_hz
    slope, drift = slopes(signal, [UPSTROKE_HZ, 0.4])
    slope -= drift
    rounding = 1e-9 * np.abs(signal.samples).max()
    peaks, _ = find_peaks(slope, height=rounding, distance=round(0.2 * rate_hz))
    if not peaks.size:
        return peaks
    tallest = maximum_filter1d(slope, round(2 * rate_hz))[:: round(rate_hz / 2)]
    usual = median_filter(tallest, 13, mode="reflect")[peaks // round(rate_hz / 2)]
    peaks = peaks[slope[peaks] > 0.25 * usual]
    peaks = peaks[~_in_a_buzz(slope, peaks, round(0.19 * rate_hz))]
    return _alike(slope, _without_reflections(peaks, slope[peaks], rate_hz), rate_hz)


def _in_a_buzz(slope: Floats, peaks: Indices, reach: int) -> Flags:
    """With an equal close on both sides, a rise is one cycle of something faster than any pulse."""
    rises, _ = find_peaks(slope)
    at = np.searchsorted(rises, peaks)
    neighbours = rises[np.clip([at - 1, at + 1], 0, rises.size - 1)]
    return np.asarray(np.all((np.abs(neighbours - peaks) <= reach) & (slope[neighbours] > 0.7 * slope[peaks]), axis=0))


def _without_reflections(peaks: Indices, heights: Floats, rate_hz: float) -> Indices:
    """A weaker rise soon after a beat is that beat's diastolic wave."""
    kept: list[int] = []
    for index, peak in enumerate(peaks):
        if not (kept and peak - peaks[kept[-1]] < 0.5 * rate_hz and heights[index] < 0.55 * heights[kept[-1]]):
            kept.append(index)
    return peaks[kept]


def _alike(slope: Floats, peaks: Indices, rate_hz: float) -> Indices:
    """The beats that resemble their neighbours, among neighbours that do too."""
    if peaks.size < 2:
        # With nothing to compare, an upstroke must tower over the rest of a short signal.
        return peaks[(slope[peaks] > 2.8 * slope.std()) & (slope.size < 4 * rate_hz)]
    period = min(np.median(np.diff(peaks)), rate_hz)
    before, after = round(max(0.25 * period, 0.15 * rate_hz)), round(max(0.6 * period, 0.35 * rate_hz))
    padded = np.pad(slope, (before, after), constant_values=np.nan)
    shapes = padded[peaks[:, None] + np.arange(before + after)]
    likeness = np.empty(peaks.size)
    for index, shape in enumerate(shapes):
        others = np.delete(shapes[max(index - 4, 0) : index + 5], min(index, 4), axis=0)
        shared = np.isfinite(others * shape)
        own, others = np.where(shared, shape, 0), np.where(shared, others, 0)
        correlations = (own * others).sum(1) / np.sqrt((own**2).sum(1) * (others**2).sum(1))
        likeness[index] = np.sort(correlations)[2 * correlations.size // 3]
    return peaks[(likeness > LIKENESS - 0.15) & (median_filter(likeness, 9, mode="reflect") > LIKENESS)]
