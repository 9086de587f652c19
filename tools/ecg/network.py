"""Fits a small perceptron with Adam. Unlike scikit-learn's, it takes missing targets and a robust loss."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from edge.lab.ecg.model import Network
from edge.lab.ecg.observations import Rows

BATCH = 256
PEAK_RATE = 0.004
Gradient = Callable[[Rows, Rows], Rows]
"""From outputs and targets to the loss's derivative by each output."""


def odds_gradient(outputs: Rows, targets: Rows) -> Rows:
    """Cross entropy, where each output is the log odds of one class against a last class that has no output."""
    odds = np.exp(np.minimum(outputs, 30))
    return odds / (1 + odds.sum(axis=1, keepdims=True)) - targets


def huber_gradient(outputs: Rows, targets: Rows) -> Rows:
    return np.nan_to_num(np.clip(outputs - targets, -0.5, 0.5))


def fit(
    rows: Rows,
    targets: np.ndarray,
    gradient: Gradient,
    random: np.random.Generator,
    *,
    steps: int,
    widths: tuple[int, int] = (96, 48),
    decay: float = 0.05,
    weights: np.ndarray | None = None,
) -> Network:
    """A row is drawn into a batch in proportion to its weight."""
    mean, spread = rows.mean(axis=0, dtype=float), rows.std(axis=0, dtype=float)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0).astype(np.float32)
    rows, targets = (rows - mean.astype(np.float32)) * gain, targets.astype(np.float32)
    layers = [
        np.vstack([random.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)]).astype(np.float32)
        for inputs, outputs in pairwise([rows.shape[1], *widths, targets.shape[1]])
    ]
    momenta, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    batches = random.choice(len(rows), (steps, BATCH), p=None if weights is None else weights / weights.sum())
    for step, batch in enumerate(batches, start=1):
        rate = PEAK_RATE * min(step / 100, 1 - step / steps)
        changes = _backpropagate(layers, rows[batch], targets[batch], gradient)
        for layer, change, momentum, square in zip(layers, changes, momenta, squares, strict=True):
            change += 1e-12  # keeps the moments of an idle unit from becoming denormal, which is very slow
            momentum += 0.1 * (change - momentum)
            square += 0.01 * (change * change - square)
            layer -= rate * (momentum / (np.sqrt(square) + 1e-6) + decay * layer)
    first, second, last = layers
    first[:-1] *= gain[:, None]
    first[-1] -= mean @ first[:-1]
    return Network(first, second, last)


def _backpropagate(layers: list[Rows], rows: Rows, targets: Rows, gradient: Gradient) -> list[Rows]:
    inputs = [rows]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    error = gradient(inputs[-1] @ layers[-1][:-1] + layers[-1][-1], targets)
    changes = []
    for layer, seen in zip(layers[::-1], inputs[::-1], strict=True):
        changes.append(np.vstack([seen.T @ error, error.sum(axis=0)]))
        if seen is not rows:
            error = (error @ layer[:-1].T) * (seen > 0)
    return changes[::-1]
