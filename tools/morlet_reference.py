"""The Morlet transform in float64, straight from its definition, and the bank's error against it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.wavelet import MorletBank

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


def accuracy_db(
    samples: NDArray, rate_hz: float, frequencies_hz: ArrayLike, omega0: ArrayLike = 6.0, *, settled: bool = False
) -> NDArray:
    """Each scale's signal-to-error ratio, on up to 60 coefficients spread over the recording.

    `settled` leaves out the start, where the step up from zero would count as signal and flatter the figure.
    """
    bank = MorletBank(rate_hz, frequencies_hz, omega0)
    new = bank.process(samples)
    # The reference would see a step to zero after the last sample, which its wider reach must not meet.
    extended = np.pad(samples, (0, len(samples)), "reflect")
    ratios = []
    for scale, (frequency, omega) in enumerate(np.broadcast(frequencies_hz, omega0)):
        times = new.times_s(scale)
        usable = np.flatnonzero(times > (1.5 * bank.delay_s[scale] if settled else -1))
        chosen = usable[:: len(usable) // 60 + 1]
        expected = transform(extended, rate_hz, frequency, omega, times[chosen])
        ratios.append(signal_to_error_db(expected, new[scale][chosen]))
    return np.array(ratios)
