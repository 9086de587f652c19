"""One ECG lead brought to a common rate and size, and the non-linear transform that lifts its P and T waves."""

from fractions import Fraction

import numpy as np
from scipy import ndimage, signal

from edge.lab.transform import Floats

RATE_HZ = 250
PASSBAND = np.vstack(
    [signal.butter(2, 0.5, "highpass", fs=RATE_HZ, output="sos"), signal.butter(6, 45, fs=RATE_HZ, output="sos")]
)
QRS_SMOOTHING_S = 0.008
WAVE_SMOOTHING_S = 0.012
KNEE_PER_S = 0.5
"""The slope, in QRS heights a second, above which the transform turns logarithmic. A P wave's is about 2."""


def resample(samples: Floats, rate_hz: float) -> Floats:
    """The samples at RATE_HZ, on the same clock even where the two rates have no simple ratio."""
    ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(200)
    near = signal.resample_poly(samples - np.median(samples), ratio.numerator, ratio.denominator, padtype="edge")
    positions = np.arange(int(len(samples) * RATE_HZ / rate_hz)) * float(ratio) * rate_hz / RATE_HZ
    return np.interp(positions, np.arange(len(near)), near)


def band_limit(samples: Floats, rate_hz: float) -> Floats:
    """The lead at RATE_HZ, without drift or hum."""
    lead = resample(samples, rate_hz)
    return signal.sosfiltfilt(PASSBAND, lead, padtype="even", padlen=min(len(lead) - 1, 2 * RATE_HZ))


def level(lead: Floats) -> Floats:
    """The lead in units of the height of the QRS complexes nearby."""
    return lead / qrs_height(lead)


def qrs_height(lead: Floats) -> Floats:
    """The median over 15 s of the largest fast swing in each 2 s: a few odd beats or a pause do not move it."""
    fast = lead - smooth(lead, 0.06)
    swing = ndimage.maximum_filter1d(fast, 2 * RATE_HZ) - ndimage.minimum_filter1d(fast, 2 * RATE_HZ)
    each_second = np.arange(RATE_HZ // 2, len(lead), RATE_HZ)
    height = ndimage.median_filter(swing[each_second], 15, mode="mirror")
    # Without a floor, the noise of a long pause would be blown up to the size of beats.
    floor = max(0.15 * np.percentile(height, 80), 0.001 * swing.max())
    return np.interp(np.arange(len(lead)), each_second, np.maximum(height, floor)) + np.finfo(float).tiny


def smooth(lead: Floats, sigma_s: float) -> Floats:
    return ndimage.gaussian_filter1d(lead, sigma_s * RATE_HZ, mode="nearest")


def slope(lead: Floats, sigma_s: float) -> Floats:
    """The smoothed slope, in QRS heights a second."""
    return RATE_HZ * ndimage.gaussian_filter1d(lead, sigma_s * RATE_HZ, order=1, mode="nearest")


def lift(lead: Floats, sigma_s: float = WAVE_SMOOTHING_S) -> Floats:
    """The non-linear transform: asinh of the slope.

    The slope changes sign at the peak of a wave, and asinh is odd and steepest at zero, so each peak becomes a sharp
    inflection. Being logarithmic further out, it gives a P wave about half the swing of a QRS ten times as steep.
    """
    return np.arcsinh(slope(lead, sigma_s) / KNEE_PER_S)
