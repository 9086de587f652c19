"""Reassignment: where the energy of each coefficient really lies, in time and in frequency."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.lab.transform import Complexes, Floats, Morlet, cwt_rows


@dataclass(frozen=True)
class _Companion(Morlet):
    """A wavelet derived from a Morlet, and used at the same scales."""

    @property
    def centre(self) -> float:
        return Morlet(self.omega0, self.complete).centre


class _Differentiated(_Companion):
    """-i dψ/dt."""

    def gain(self, omega: Floats) -> Floats:
        return omega * super().gain(omega)


class _TimeWeighted(_Companion):
    """-i t ψ."""

    def gain(self, omega: Floats) -> Floats:
        return (super().gain(omega + 1e-4) - super().gain(omega - 1e-4)) / 2e-4


def reassigned_rows(
    samples: Floats, rate_hz: float, frequencies_hz: Floats, wavelet: Morlet
) -> Iterator[tuple[Complexes, Floats, Floats]]:
    """Each row of the transform, with the time in seconds and the frequency in Hz of each coefficient's centroid."""
    wavelets = (wavelet, *(kind(wavelet.omega0, wavelet.complete) for kind in (_Differentiated, _TimeWeighted)))
    rows = [cwt_rows(samples, rate_hz, frequencies_hz, each) for each in wavelets]
    times_s = np.arange(samples.size) / rate_hz
    for frequency_hz, row, differentiated, time_weighted in zip(frequencies_hz, *rows, strict=True):
        scale_s = wavelet.centre / (2 * np.pi * frequency_hz)
        divisor = np.where(row == 0, 1, row)
        yield (
            row,
            times_s + scale_s * (time_weighted / divisor).imag,
            np.abs((differentiated / divisor).real) / (2 * np.pi * scale_s),
        )
