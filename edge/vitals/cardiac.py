"""The cardiac ridge: where the pulse lies in the scalogram, and the coefficients of its harmonics along it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.vitals.conditioning import RATE_HZ, Second
from edge.vitals.types import Floats
from edge.wavelet import MorletGrid

ROW_RATE_HZ = 8
DELAY_S = 2
HARMONICS = np.arange(1, 4)
SCALES_PER_OCTAVE = 8
SCALES_BPM = 25.5 * 2 ** (np.arange(28) / SCALES_PER_OCTAVE)
OMEGA0 = 3.3
"""Few oscillations, so that the coefficients follow breathing as fast as half the pulse rate."""
EVIDENCE_WEIGHTS = np.array([1, 0.1, 0, 0.25])
"""For a locked second harmonic, plain power, the phase advance (which only refines the rate) and a locked third."""
PEAK_COUNTS, LEAST_COUNTS, MOST_COUNTS = 2**16, 2**9, 2**21 - 1


@dataclass(frozen=True)
class RidgeSecond:
    """One second along the ridge, ending DELAY_S before the Second that produced it."""

    rate_bpm: float
    harmonics: NDArray[np.complex128]
    """[row, channel, harmonic], in the input's units of slope."""
    energy: Floats
    """The strength of the pulse at each of SCALES_BPM."""
    rescaled: bool


class CardiacRidge:
    def __init__(self, channels: int) -> None:
        # Harmonic k has k times the oscillations, so that all three span the same time and can be compared in phase.
        frequencies_hz = np.outer(HARMONICS, SCALES_BPM / 60).ravel()
        reach_s = DELAY_S - 0.5 / RATE_HZ
        sigma_s = np.tile(np.minimum(OMEGA0 / (2 * np.pi * SCALES_BPM / 60), reach_s / 2), len(HARMONICS))
        self._bank = MorletGrid(
            RATE_HZ,
            frequencies_hz,
            2 * np.pi * frequencies_hz * sigma_s,
            hop=RATE_HZ // ROW_RATE_HZ,
            channels=channels,
            support_sigmas=np.minimum(reach_s / sigma_s, 4),
            aligned=True,
        )
        self._counts_per_unit = np.ones((channels, 1))
        self._scaled = [False] * channels
        self._sums = np.zeros((4, len(SCALES_BPM)), dtype=complex)
        self._row_turn = np.exp(-2j * np.pi * SCALES_BPM / 60 / ROW_RATE_HZ)
        self._rate_bpm = 75.0
        self._unbroken_s = 0

    def follow(self, second: Second, known_bpm: float | None) -> RidgeSecond:
        """`known_bpm` is the pulse rate while it is trusted, which the ridge is slow to leave."""
        rescaled = self._fit_scale(second.slope)
        rows = self._bank.process(np.rint(second.slope * self._counts_per_unit).T.astype(np.int32))
        rows = rows.reshape(ROW_RATE_HZ, -1, len(HARMONICS), len(SCALES_BPM))
        self._unbroken_s = 0 if second.missing.all() or rescaled else self._unbroken_s + 1
        # The edge where a signal begins looks like a slow beat.
        energy = self._score(rows[:, 0], 0.25 if self._unbroken_s > DELAY_S else 0.01)
        found_bpm = self._pick(energy, known_bpm)
        near = abs(math.log2(found_bpm / self._rate_bpm)) < 0.3
        self._rate_bpm += (0.4 if near else 1) * (found_bpm - self._rate_bpm)
        harmonics = _between_scales(rows, self._rate_bpm) / self._counts_per_unit
        return RidgeSecond(self._rate_bpm, harmonics, energy, rescaled)

    def _fit_scale(self, slope: Floats) -> bool:
        """Keep each channel well inside the bank's integer range, whatever its unit."""
        rescaled = False
        for channel, peak in enumerate(np.abs(slope).max(axis=1).tolist()):
            fits = self._scaled[channel] and LEAST_COUNTS < peak * self._counts_per_unit[channel, 0] < MOST_COUNTS
            if peak > 1e-200 and not fits:
                self._counts_per_unit[channel] = PEAK_COUNTS / peak
                self._scaled[channel] = rescaled = True
        return rescaled

    def _score(self, rows: NDArray[np.complex64], say: float) -> Floats:
        """A pulse is a ridge with another an octave above, locked to it in phase. Noise and breathing lack that."""
        first, second, third = rows.transpose(1, 0, 2)
        size = np.abs(first) + 1e-3
        unit = first / size
        fresh = np.array(
            [
                (first * unit * second.conj()).sum(axis=0),
                (size * size).sum(axis=0),
                (first[1:] * first[:-1].conj()).sum(axis=0) * self._row_turn,
                (second * unit * third.conj()).sum(axis=0),
            ]
        )
        # Each second has an equal say, so that one jolt cannot outvote the beats around it.
        self._sums += say * (fresh / (fresh[1].real.max() + 1) - self._sums)
        return EVIDENCE_WEIGHTS @ np.abs(self._sums) / SCALES_BPM

    def _pick(self, energy: Floats, known_bpm: float | None) -> float:
        if known_bpm:
            energy = energy * (1 + 0.5 * np.exp(-((np.log2(SCALES_BPM / known_bpm) / 0.35) ** 2)))
        scale = int(energy.argmax())
        turn = self._sums[2, scale]
        offset_bpm = math.atan2(turn.imag, turn.real) * ROW_RATE_HZ * 60 / (2 * math.pi)
        centre_bpm = float(SCALES_BPM[scale])
        return min(max(centre_bpm + offset_bpm, 0.8 * centre_bpm), 1.25 * centre_bpm)


def _between_scales(rows: NDArray[np.complex64], rate_bpm: float) -> NDArray[np.complex128]:
    """Quadratic interpolation, so that moving from one scale to the next leaves no step in the amplitude."""
    position = SCALES_PER_OCTAVE * math.log2(rate_bpm / SCALES_BPM[0])
    middle = min(max(round(position), 1), len(SCALES_BPM) - 2)
    x = min(max(position - middle, -1), 1)
    return rows[..., middle - 1 : middle + 2] @ np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])
