"""Filter design: the floating-point mathematics behind the integer taps that the C bank runs.

Frequencies here are in cycles per sample of the level that the filter runs on.
"""

from itertools import count

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.errors import InputError
from edge.wavelet.native import MAX_SPAN, TAP_ONE

HIGHEST_CYCLES = 0.42
OMEGA0_RANGE = (2.0, 64.0)
# The most that one decimator may droop or alias, against a wavelet's peak response: -94 dB.
DECIMATOR_ERROR = 2e-5
# Where a wavelet's response is small enough to meet that error at the Nyquist frequency, with no help from a filter.
BAND_SIGMAS = 4.6


def checked_scales(rate_hz: float, frequencies_hz: ArrayLike, omega0: ArrayLike) -> tuple[NDArray, NDArray]:
    """Each scale's frequency in hertz and its ω0, or an error that says what is wrong with them."""
    rate, frequencies = _numbers("rate_hz", rate_hz), _numbers("frequencies_hz", frequencies_hz)
    if rate.ndim or not 0 < rate < np.inf:
        raise InputError(f"rate_hz must be a positive number, not {rate_hz}")
    if frequencies.ndim != 1 or not frequencies.size:
        raise InputError("frequencies_hz must be a list of at least one frequency")
    highest_hz = HIGHEST_CYCLES * rate
    usable = (frequencies > 0) & (frequencies <= highest_hz * (1 + 1e-9))
    if not usable.all():
        raise InputError(
            f"frequencies_hz must be above 0 and at most {highest_hz:g} ({HIGHEST_CYCLES} of the rate),"
            f" not {frequencies[~usable][0]:g}"
        )
    frequencies.flags.writeable = False
    return frequencies, per_scale("omega0", omega0, len(frequencies), *OMEGA0_RANGE)


def per_scale(name: str, values: ArrayLike, scales: int, least: float, most: float) -> NDArray:
    """One checked value for each scale, from either one or all."""
    array = _numbers(name, values)
    if array.shape not in ((), (scales,)):
        raise InputError(f"{name} must be one number, or one for each of the {scales} frequencies")
    if not np.all((array >= least * (1 - 1e-9)) & (array <= most * (1 + 1e-9))):
        raise InputError(f"{name} must be from {least:g} to {most:g}")
    return np.broadcast_to(array, scales)


def _numbers(name: str, values: ArrayLike) -> NDArray:
    try:
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numeric") from error


def half_lengths(cycles: NDArray, omega0: NDArray, support_sigmas: NDArray | float) -> NDArray[np.int64]:
    """Samples on either side of each wavelet's centre."""
    lengths = np.ceil(support_sigmas * omega0 / (2 * np.pi * cycles) - 1e-9)
    if np.any(lengths > MAX_SPAN):
        raise InputError(f"a frequency is too low for this rate: its wavelet reaches over {MAX_SPAN} samples")
    return lengths.astype(np.int64)


def morlet_taps(cycles: NDArray, omega0: NDArray, half_length: NDArray, *, balanced: bool) -> NDArray[np.int64]:
    """The (real, imaginary) taps of each complete Morlet from its centre outwards, one wavelet after another.

    A short or fast wavelet's two parts differ in gain, which makes a steady tone ripple. `balanced` departs from
    the definition to make both gains exactly 1 at the wavelet's own frequency; otherwise their mean is 1.
    """
    counts = half_length + 1
    centres = np.cumsum(counts) - counts
    scale = np.repeat(np.arange(len(counts)), counts)

    def total(values: NDArray) -> NDArray:
        return np.add.reduceat(values, centres)[scale]

    angle = 2 * np.pi * cycles[scale] * (np.arange(len(scale)) - centres[scale])
    envelope = np.exp(-0.5 * (angle / omega0[scale]) ** 2)
    envelope[centres] /= 2  # folding counts the centre sample twice
    cosine, sine = np.cos(angle), np.sin(angle)
    # The correction term is exp(-ω0²/2) for an endless wavelet; this is its value for the cut and sampled one.
    real = envelope * (cosine - total(envelope * cosine) / total(envelope))
    imag = envelope * sine
    gains = np.column_stack([total(real * cosine), total(imag * sine)])
    taps = np.column_stack([real, imag]) / (gains if balanced else gains.mean(axis=1, keepdims=True))
    rounded = np.rint(taps * (TAP_ONE / 2)).astype(np.int64)
    rounded[centres, 0] -= np.add.reduceat(rounded[:, 0], centres)  # a steady level gives exactly zero
    return rounded


def spare_octaves(cycles: NDArray, omega0: NDArray) -> NDArray[np.int64]:
    """How often the rate can be halved and still hold each wavelet's whole band, at four samples a cycle or more.

    It is negative for a wavelet that lacks this room even at the full rate.
    """
    highest = np.minimum(0.25, 0.5 / (1 + BAND_SIGMAS / omega0))
    return np.floor(np.log2(highest) - np.log2(cycles) + 1e-9).astype(np.int64)


def halfband_taps(cycles: NDArray, omega0: NDArray) -> NDArray[np.int64]:
    """The side taps of the shortest half-band filter that these wavelets, further down, cannot tell from a perfect one.

    Such a filter's droop at f equals its leak from 0.5 - f, which is what aliases to f. So one least-squares fit,
    weighted by the wavelets' response, bounds both.
    """
    band = np.linspace(0, min(0.25, np.max(cycles * (1 + BAND_SIGMAS / omega0))), 96)
    sigmas_above = np.maximum(band[:, None] / cycles - 1, 0) * omega0
    weight = np.exp(-0.5 * sigmas_above.min(axis=1) ** 2)
    weight[0] = 1e3  # leaves next to nothing for the exact correction below
    for tap_count in count(1):
        response = 2 * np.cos(2 * np.pi * np.outer(band, 2 * np.arange(tap_count) + 1)) * weight[:, None]
        taps = np.linalg.lstsq(response, weight / 2, rcond=None)[0]
        if np.abs(response @ taps - weight / 2).max() < DECIMATOR_ERROR:
            break
    rounded = np.rint(taps * TAP_ONE).astype(np.int64)
    rounded[0] += TAP_ONE // 4 - rounded.sum()  # a steady level passes unchanged
    return rounded
