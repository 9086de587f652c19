"""The chance that the poll's rate is right."""

import math
from operator import mul

from edge.vitals.poll import Verdict, Weights, chance

RECORD_S = 60
IRREGULARITY_S = 30


class Clues:
    """Noise can line up for a moment, above all under an irregular pulse, so the poll's recent record counts too."""

    def __init__(self) -> None:
        self._seconds = 0
        self._record = 0.0
        self._irregularity = 0.0

    def gather(self, verdict: Verdict, irregularity: float) -> list[float]:
        self._seconds += 1
        sure = verdict.share * verdict.presence
        self._record += (sure - self._record) * max(2 / (self._seconds + 1), 1 / RECORD_S)
        self._irregularity += (min(irregularity, 0.25) - self._irregularity) / min(self._seconds, IRREGULARITY_S)
        return [
            1.0,
            _logit(sure),
            _logit(self._record),
            math.log(verdict.expected_error_bpm + 0.05),
            math.log(verdict.rate_bpm / 16),
            10 * max(self._irregularity - 0.05, 0),
        ]


class Confidence:
    """A logistic curve over the clues, fitted on patients that the poll had not seen."""

    def __init__(self, weights: Weights) -> None:
        self._calibration = weights["calibration"].tolist()
        self._clues = Clues()

    def judge(self, verdict: Verdict, irregularity: float) -> float:
        return chance(sum(map(mul, self._calibration, self._clues.gather(verdict, irregularity))))


def _logit(share: float) -> float:
    return math.log((share + 1e-3) / (1.001 - share))
