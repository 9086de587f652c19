"""The learned poll: weighs the evidence of all the methods for each breathing rate.

A small network that slides along log frequency, so a ridge counts the same at any rate. `tools/poll` trains it.
"""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from edge.vitals.evidence import SCALES_BPM, SCALES_PER_OCTAVE, Singles

Weights = dict[str, Singles]

WEIGHTS_FILE = Path(__file__).with_name("poll.npz")
NEIGHBOURS = (-SCALES_PER_OCTAVE, -2, -1, 0, 1, 2, SCALES_PER_OCTAVE)
"""The scales that each layer looks at. An octave away lie breathing's harmonic and its fundamental."""
SCALES = len(SCALES_BPM)
RIDGE_LAG_S = 9
"""`ridge_bpm` and `still` describe this long ago, when the wavelets had seen both sides."""
GAP_LAG_S = 6
GAPS_S = (9, 17)
CLOSE_BPM = 2.0
PEAK_REACH = 2.5  # scales either side of the median
_POSITIONS = np.arange(SCALES)
_EDGES = np.arange(SCALES + 1) - 0.5


@dataclass(frozen=True)
class Verdict:
    rate_bpm: float
    """The mean over the last half minute."""
    clues: list[float]
    """What `confidence` is calibrated on."""
    confidence: float
    ridge_bpm: float
    ridge_share: float
    still: float
    """The chance that breathing had stopped RIDGE_LAG_S ago."""
    gaps: list[float]
    """The chances that GAP_LAG_S ago there had been no breath for each of GAPS_S."""
    likelihood: Singles


@cache
def shipped_weights() -> Weights:
    with np.load(WEIGHTS_FILE) as arrays:
        return {name: arrays[name].astype(np.float32) for name in arrays}


class Poll:
    def __init__(self, weights: Weights, range_bpm: tuple[float, float]) -> None:
        self._weights = weights
        self._layers = [_Layer(*parts) for parts in zip(*(weights[name] for name in _Layer.PARTS), strict=True)]
        outside = (0.85 * range_bpm[0] > SCALES_BPM) | (1.15 * range_bpm[1] < SCALES_BPM)
        self._penalty = np.where(outside, -3, 0).astype(np.float32)

    def decide(self, features: Singles) -> Verdict:
        weights = self._weights
        hidden = np.maximum(weights["entry"] @ features + weights["entry_bias"], 0)
        for layer in self._layers:
            hidden += layer.step(hidden)
        scores = weights["rates"] @ hidden + self._penalty
        pooled = np.concatenate([hidden.max(axis=1), hidden.sum(axis=1) / SCALES])
        summary = np.maximum(weights["summary"] @ pooled + weights["summary_bias"], 0)
        absent, still, *gaps = (weights["flags"] @ summary + weights["flags_bias"]).tolist()

        chances = np.exp(scores - scores.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        rate_bpm, share = _peak(chances[0])
        ridge_bpm, ridge_share = _peak(chances[1])
        expected_error_bpm = float(chances[0] @ np.abs(SCALES_BPM - rate_bpm))
        clues = [1.0, _logit(share), math.log(expected_error_bpm + 0.05), math.log(rate_bpm / 16)]
        confidence = _chance(float(weights["calibration"] @ clues)) * _chance(-absent)
        return Verdict(
            rate_bpm, clues, confidence, ridge_bpm, ridge_share, _chance(still), list(map(_chance, gaps)), chances[1]
        )


class _Layer:
    """Remembers, then compares each scale with its neighbours and with the best of all."""

    PARTS = ("keep", "keep_rates", "offer", "compare", "compare_bias")

    def __init__(self, keep: Singles, keep_rates: Singles, offer: Singles, compare: Singles, bias: Singles) -> None:
        self._keep, self._keep_rates, self._offer, self._compare, self._bias = keep, keep_rates, offer, compare, bias
        self._memory = np.zeros((len(keep), SCALES), np.float32)
        # Two spare columns: zero, for what lies beyond the last scale, and the maximum over the scales.
        self._offers = np.zeros((len(offer), SCALES + 2), np.float32)
        near = _POSITIONS + np.array(NEIGHBOURS)[:, None]
        self._sources = np.vstack([np.where((near < 0) | (near >= SCALES), SCALES, near), [SCALES + 1] * SCALES])

    def step(self, hidden: Singles) -> Singles:
        self._memory += self._keep_rates * (self._keep @ hidden - self._memory)
        offers = self._offers[:, :SCALES] = self._offer @ np.concatenate([hidden, self._memory])
        self._offers[:, -1] = offers.max(axis=1)
        return np.maximum(self._compare @ self._offers.take(self._sources, axis=1).reshape(-1, SCALES) + self._bias, 0)


def _peak(chances: Singles) -> tuple[float, float]:
    """The mean rate around the median, and the chance that the truth is close to it."""
    below = np.concatenate([[0], chances.cumsum()])
    near = chances * np.clip(PEAK_REACH + 0.5 - np.abs(_POSITIONS - np.interp(0.5, below, _EDGES)), 0, 1)
    rate_bpm = float(SCALES_BPM[0]) * 2 ** (float(near @ _POSITIONS / near.sum()) / SCALES_PER_OCTAVE)
    close_bpm = max(CLOSE_BPM, rate_bpm / 10)  # the scales are no finer than this
    limits = [SCALES_PER_OCTAVE * math.log2((rate_bpm + side * close_bpm) / SCALES_BPM[0]) for side in (-1, 1)]
    low, high = np.interp(limits, _EDGES, below).tolist()
    return rate_bpm, high - low


def _logit(chance: float) -> float:
    return math.log((chance + 1e-3) / (1.001 - chance))


def _chance(logit: float) -> float:
    return 0.5 + 0.5 * math.tanh(logit / 2)
