"""The trained parameters and the file that holds them: named arrays of numbers, never code."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from edge.errors import InputError
from edge.lab.ecg.markov import Chain
from edge.lab.ecg.observations import Rows
from edge.lab.transform import Floats

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("model.npz")
TAIL_DEGREES = 6


@dataclass(frozen=True)
class Network:
    """A perceptron with two hidden layers. The last row of each matrix is its bias."""

    first: Rows
    second: Rows
    last: Rows

    def __call__(self, rows: Rows) -> Floats:
        for layer in (self.first, self.second):
            rows = np.maximum(rows @ layer[:-1] + layer[-1], 0)
        return (rows @ self.last[:-1] + self.last[-1]).astype(float)


@dataclass(frozen=True)
class Mixture:
    """The density of one kind of beat. Heavy tails keep one odd measurement from outvoting all the others."""

    weights: Floats
    """They sum to the share of beats expected to be of this kind."""
    means: Floats
    covariances: Floats

    def log_density(self, rows: Floats) -> Floats:
        parts = [
            np.log(weight) + np.atleast_1d(multivariate_t(mean, covariance, TAIL_DEGREES).logpdf(rows))
            for weight, mean, covariance in zip(self.weights, self.means, self.covariances, strict=True)
        ]
        return logsumexp(parts, axis=0)


@dataclass(frozen=True)
class WaveModel:
    qrs_odds: Network
    """Shape observations to the log odds of a QRS."""
    wave_odds: Network
    """Rhythm observations to the log odds of P and of T against no wave."""
    p_marks: Network
    """Observations to the seconds from the event to its wave's onset, peak and end; so too the next two."""
    qrs_marks: Network
    t_marks: Network
    beat_chain: Chain
    wave_chain: Chain


@dataclass(frozen=True)
class BeatModels:
    summary: Network
    """Sums a beat's many observations up in one, so that the densities have few dimensions."""
    normal: Mixture
    ventricular: Mixture


@dataclass(frozen=True)
class Model:
    waves: WaveModel
    beats: BeatModels

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez_compressed(file, version=FORMAT_VERSION, **_flatten(self, "model"))

    @classmethod
    def load(cls, path: Path) -> "Model":
        with np.load(path, allow_pickle=False) as arrays:
            if arrays["version"] > FORMAT_VERSION:
                raise InputError(f"{path} has format {arrays['version']}; this Pulseridge reads {FORMAT_VERSION}")
            return _assemble(cls, "model", arrays)


@cache
def shipped_model() -> Model:
    return Model.load(SHIPPED)


def _flatten(part: Any, name: str) -> dict[str, Any]:
    if isinstance(part, np.ndarray):
        return {name: part}
    inner = (_flatten(getattr(part, field.name), f"{name}.{field.name}") for field in fields(part))
    return {key: array for arrays in inner for key, array in arrays.items()}


def _assemble(kind: Any, name: str, arrays: Any) -> Any:
    if name in arrays:
        return arrays[name]
    return kind(*(_assemble(field.type, f"{name}.{field.name}", arrays) for field in fields(kind)))
