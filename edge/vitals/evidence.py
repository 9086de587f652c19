"""The breathing scalograms of the eight signals, and what they say for and against each breathing rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.vitals.cardiac import ROW_RATE_HZ
from edge.vitals.modulation import SIGNALS
from edge.vitals.pulse import Pulse
from edge.vitals.types import Floats
from edge.wavelet import MorletGrid

Singles = NDArray[np.float32]
Coefficients = NDArray[np.complex64]

SCALES_PER_OCTAVE = 10
SCALES_BPM = 3.5 * 2 ** (np.arange(48) / SCALES_PER_OCTAVE)
SCALES_HZ = SCALES_BPM / 60
NARROW_OMEGA0 = 3.4 * (SCALES_BPM / 5) ** 0.45
QUICK_OMEGA0 = 2.2 * (SCALES_BPM / 3.5) ** 0.2
SUPPORT_SIGMAS = 2.2
COUNTS = 2.0**14
N = len(SIGNALS)
LEAST_SIZES = np.array([1, 1, 2, 4, 0.5, 0.5, 2, 4]) * 5e-4
"""Changes smaller than a body makes are not magnified into breathing."""
LEAK = math.exp(-1 / ROW_RATE_HZ)
_ROWS = np.arange(ROW_RATE_HZ)
LEAKY_SUM = np.tril(LEAK ** np.abs(_ROWS[:, None] - _ROWS)) / ROW_RATE_HZ * 2
LEAKY_CARRY = LEAK ** (_ROWS[:, None] + 1)
FEATURES = 6 * N + 26


def _banks() -> MorletGrid:
    """Narrow wavelets tell rates apart; quick ones follow single breaths."""
    frequencies_hz, omega0 = np.tile(SCALES_HZ, 2), np.concatenate([NARROW_OMEGA0, QUICK_OMEGA0])
    return MorletGrid(ROW_RATE_HZ, frequencies_hz, omega0, hop=ROW_RATE_HZ, channels=N, support_sigmas=SUPPORT_SIGMAS)


QUICK_DELAYS_S = _banks().delay_samples[len(SCALES_HZ) :] / ROW_RATE_HZ


@dataclass(frozen=True)
class Evidence:
    features: Singles
    """[feature, scale], for the poll."""
    energy: Singles
    """[scale], over all signals."""
    narrow: Coefficients
    """[signal, scale]. Here and in `power` and `turn`, the signals are followed by their whitened mixes."""
    quick: Coefficients
    """[whitened mix, scale]."""
    power: Singles
    turn: Coefficients
    """[signal, scale]: the mean power, and the mean phase advance beyond the scale's own."""


class EvidenceBank:
    def __init__(self) -> None:
        self._bank = _banks()
        self._seconds = 0
        self._used_seconds = 0
        self._sizes = LEAST_SIZES.copy()
        self._level = np.zeros(N)
        self._covariance = np.eye(N)
        self._whitener = np.eye(N, dtype=np.float32)
        shape = (2 * N, len(SCALES_HZ))
        self._carrier = np.exp(2j * np.pi * SCALES_HZ).astype(np.complex64)
        self._last = np.zeros(shape, np.complex64)
        self._last_quick = np.zeros((N, len(SCALES_HZ)), np.complex64)
        self._power = np.zeros(shape, np.float32)
        self._turn = np.zeros(shape, np.complex64)
        self._coherent = np.zeros(shape, np.complex64)
        self._beam = np.full((N, len(SCALES_HZ)), 1e-3, np.complex64)
        self._memory = (2 * np.pi * SCALES_HZ / NARROW_OMEGA0 / 3).astype(np.float32)

    def weigh(self, changes: Floats, blank: NDArray[np.bool_], pulse: Pulse, ridge_bpm: float) -> Evidence:
        self._seconds += 1
        signals, kept = self._clean(changes, blank)
        both = self._bank.process((signals * COUNTS).astype(np.int32))[0] * np.float32(1 / COUNTS)
        white = (self._whitener @ both.view(np.float32)).view(np.complex64)
        scales = len(SCALES_HZ)
        narrow = np.concatenate([both[:, :scales], white[:, :scales]])
        quick = white[:, scales:]

        power = _power(narrow)
        turn = narrow * (self._last * self._carrier).conj()
        quick_turn = quick * (self._last_quick * self._carrier).conj()
        self._power += np.float32(max(1 / 16, 1 / self._seconds)) * (power - self._power)
        self._turn += np.float32(max(1 / 16, 1 / self._seconds)) * (turn - self._turn)
        self._coherent *= self._carrier
        self._coherent += self._memory * (narrow - self._coherent)

        # The beam is the mix of signals, with their phases, that has been strongest at each scale.
        beam = (self._beam / np.sqrt(_power(self._beam).sum(axis=0) + 1e-20)).conj()
        along = (beam * narrow[N:]).sum(axis=0)
        quick_along = (beam * quick).sum(axis=0)
        beam_turn = quick_along * ((beam * self._last_quick).sum(axis=0) * self._carrier).conj()
        self._beam += np.float32(1 / 20) * (narrow[N:] * along.conj() + np.float32(1e-6) - self._beam)
        self._last, self._last_quick = narrow, quick

        features = np.empty((FEATURES, scales), np.float32)
        features[: 2 * N] = power
        features[2 * N : 4 * N] = self._power
        pooled = features[4 * N : 4 * N + 6]
        pooled[0] = energy = power[N:].sum(axis=0)
        pooled[1] = self._power[N:].sum(axis=0)
        pooled[2] = _power(quick).sum(axis=0)
        pooled[3] = _power(along)
        pooled[4] = _power(quick_along)
        coherent = _power(self._coherent)
        pooled[5] = coherent[N:].sum(axis=0)
        logs = features[: 4 * N + 6]
        logs[:] = np.log(logs + np.float32(2e-3)) * np.float32(0.5) + np.float32(1.5)
        features[4 * N + 6 : 6 * N + 6] = np.minimum(coherent / (self._power + np.float32(1e-4)), 2) * 2 - 1

        turns = np.empty((10, scales), np.complex64)
        turns[0], turns[1], turns[2] = turn[N:].sum(axis=0), self._turn[N:].sum(axis=0), quick_turn.sum(axis=0)
        turns[3], turns[4], turns[5] = beam_turn, turn[0], turn[1:4].sum(axis=0)
        turns[6], turns[7], turns[8], turns[9] = turn[4], self._turn[0], self._turn[1:4].sum(axis=0), self._turn[4]
        offsets = np.arctan2(turns.imag, turns.real) / (2 * np.pi * SCALES_HZ).astype(np.float32)
        rest = features[6 * N + 6 :]
        rest[:10] = np.tanh(offsets * np.float32(6))
        rest[10] = np.clip(np.log2(SCALES_BPM / ridge_bpm) + 2, -1, 2)
        rest[11] = np.maximum(np.log2(10 / SCALES_BPM), 0)
        sizes = np.log(self._sizes[[0, 1, 4]] / LEAST_SIZES[[0, 1, 4]]) / 2 - 1.5
        context = [
            *sizes,
            kept,
            pulse.calm,
            min(pulse.irregularity * 6, 2),
            pulse.quality,
            math.exp(-self._seconds / 20),
        ]
        rest[12:] = np.array(context, np.float32)[:, None]
        return Evidence(features, energy, narrow, quick, self._power, self._turn)

    def _clean(self, changes: Floats, blank: NDArray[np.bool_]) -> tuple[Floats, float]:
        """Bring the signals to one size, mute ectopic beats and jolts, and turn the changes back into levels."""
        if not blank.any():
            self._used_seconds += 1
            sizes = np.maximum(np.sqrt((changes * changes).sum(axis=0) / ROW_RATE_HZ), LEAST_SIZES)
            if self._used_seconds < 8:
                self._sizes *= (sizes / self._sizes) ** (1 / self._used_seconds)
            else:
                self._sizes *= np.clip(sizes / self._sizes, 0.5, 2) ** max(2 / self._used_seconds, 1 / 30)
        scaled = changes / self._sizes
        weights = ~blank / np.maximum((scaled * scaled).sum(axis=1) / (4 * N), 1)
        signals = LEAKY_SUM @ (scaled * weights[:, None]) + LEAKY_CARRY * self._level
        self._level = signals[-1]
        self._covariance += max(1 / 40, 1 / (self._seconds + 1)) * (
            signals.T @ signals / ROW_RATE_HZ - self._covariance
        )
        if self._seconds % 2:
            self._whitener = np.linalg.inv(np.linalg.cholesky(self._covariance + 0.03 * np.eye(N))).astype(np.float32)
        return signals, float(weights.sum()) / ROW_RATE_HZ


def _power(coefficients: Coefficients) -> Singles:
    return (coefficients * coefficients.conj()).real
