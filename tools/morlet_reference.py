"""The Morlet transform in float64, straight from its definition. It shares no code with the bank."""

import numpy as np
from numpy.typing import NDArray

REACH_SIGMAS = 8


def transform(samples: NDArray, rate_hz: float, frequency_hz: float, omega0: float, times_s: NDArray) -> NDArray:
    """W(t) = ∫ x(u) ψ*((u - t) / σ) du / σ, for the complete Morlet ψ with unit gain. Outside the samples, x is 0."""
    sigma = omega0 / (2 * np.pi * frequency_hz) * rate_hz
    reach = int(REACH_SIGMAS * sigma) + 1
    eta = np.arange(-reach, reach + 1) / sigma
    psi = (np.exp(1j * omega0 * eta) - np.exp(-(omega0**2) / 2)) * np.exp(-(eta**2) / 2)
    psi *= 2 / (np.sqrt(2 * np.pi) * (1 - np.exp(-(omega0**2))))
    padded = np.pad(samples.astype(float), reach)
    windows = (padded[centre : centre + len(psi)] for centre in np.rint(times_s * rate_hz).astype(int))
    real, imag = psi.real.copy(), psi.imag.copy()
    return np.array([complex(window @ real, -window @ imag) for window in windows]) / sigma


def signal_to_error_db(expected: NDArray, actual: NDArray) -> float:
    return float(20 * np.log10(np.linalg.norm(expected) / np.linalg.norm(actual - expected)))
