"""What each classic method would answer on its own, so that a user can see why a rate is believed."""

import cmath
import math

import numpy as np

from edge.vitals.evidence import SCALES_BPM, SCALES_HZ, Evidence
from edge.vitals.modulation import SIGNALS

NAMES = ("spectrum", "ridge", "phase", "frequency", "amplitude")
BASELINE, AMPLITUDE, FREQUENCY = (SIGNALS.index(name) for name in ("baseline", "amplitude 1", "frequency 1"))
ROWS = [BASELINE, BASELINE, BASELINE, FREQUENCY, AMPLITUDE]
_DISTANCES = np.abs(np.arange(len(SCALES_BPM))[:, None] - np.arange(len(SCALES_BPM)))
NEAR = (_DISTANCES <= 3).astype(np.float32)
RIDGE_STEP = (np.exp(-0.5 * _DISTANCES**2) + 1e-4).astype(np.float32)
"""How readily the ridge moves between two scales in a second."""
SCALE_SPACING_RAD = (2 * np.pi * np.diff(SCALES_HZ)).astype(np.float32)


class Methods:
    def __init__(self) -> None:
        self._ridge = np.ones(len(SCALES_BPM), np.float32)

    def vote(self, evidence: Evidence) -> dict[str, dict[str, float]]:
        """A method's strength is the share of its curve that lies around its peak."""
        curves = evidence.power[ROWS]
        now = np.abs(evidence.narrow[BASELINE]) ** 2
        self._ridge = (RIDGE_STEP @ self._ridge) * np.sqrt(now + np.float32(1e-6))
        self._ridge /= self._ridge.max()
        curves[1] = now

        # Near a true ridge, neighbouring scales turn at the breath's rate instead of their own.
        turn = evidence.turn[BASELINE]
        power = evidence.power[BASELINE] + np.float32(1e-9)
        lag = turn[:-1] * turn[1:].conj()
        agreement = np.clip(np.arctan2(lag.imag, lag.real) / SCALE_SPACING_RAD, 0, 1) * (np.abs(turn) / power)[1:]
        curves[2, 0], curves[2, 1:] = 0, agreement**4 * np.sqrt(power[1:])

        peaks = curves.argmax(axis=1).tolist()
        peaks[1] = int(self._ridge.argmax())
        shares = ((curves * NEAR[peaks]).sum(axis=1) / (curves.sum(axis=1) + 1e-9)).tolist()
        turns = evidence.turn[ROWS, peaks].tolist()
        return {
            name: {"rate_bpm": round(_refine(peak, turn), 1), "strength": round(share, 2)}
            for name, peak, turn, share in zip(NAMES, peaks, turns, shares, strict=True)
        }


def _refine(scale: int, turn: complex) -> float:
    centre_bpm = float(SCALES_BPM[scale])
    return min(max(centre_bpm + 60 * cmath.phase(turn) / (2 * math.pi), 0.85 * centre_bpm), 1.15 * centre_bpm)
