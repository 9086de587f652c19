"""Filter design: the floating-point mathematics behind the integer taps that the C bank runs."""

import numpy as np
from numpy.typing import NDArray

from edge.wavelet._morlet import lib

TAP_ONE = 1 << lib.MORLET_TAP_BITS


def half_lengths(cycles_per_sample: NDArray, omega0: NDArray, support_sigmas: NDArray) -> NDArray[np.int32]:
    """Samples on either side of each wavelet's centre."""
    return np.ceil(support_sigmas * omega0 / (2 * np.pi * cycles_per_sample) - 1e-9).astype(np.int32)


def morlet_taps(cycles_per_sample: NDArray, omega0: NDArray, half_length: NDArray) -> NDArray[np.int32]:
    """The (real, imaginary) taps of each complete Morlet from its centre outwards, one wavelet after another."""
    counts = half_length + 1
    centres = np.cumsum(counts) - counts
    scale = np.repeat(np.arange(len(counts)), counts)

    def total(values: NDArray) -> NDArray:
        return np.add.reduceat(values, centres)[scale]

    angle = 2 * np.pi * cycles_per_sample[scale] * (np.arange(len(scale)) - centres[scale])
    envelope = np.exp(-0.5 * (angle / omega0[scale]) ** 2)
    envelope[centres] /= 2  # folding counts the centre sample twice
    cosine, sine = np.cos(angle), np.sin(angle)
    # The correction term is exp(-ω0²/2) for an endless wavelet; this is its value for the cut and sampled one.
    real = envelope * (cosine - total(envelope * cosine) / total(envelope))
    imag = envelope * sine
    taps = np.column_stack([real / total(real * cosine), imag / total(imag * sine)])
    rounded = np.rint(taps * (TAP_ONE / 2)).astype(np.int64)
    rounded[centres, 0] -= np.add.reduceat(rounded[:, 0], centres)  # a steady level gives exactly zero
    return rounded.astype(np.int32)
