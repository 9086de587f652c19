"""Lines through a transform: ridges along time, and modulus maxima across scales."""

import numpy as np

from edge.lab.transform import Flags, Floats, Indices

Line = tuple[Indices, Indices]
"""The rows and the columns of a line's points."""


def ridge_lines(rescaled: Floats, floor: float | Floats) -> list[Line]:
    """Where |T|²/a peaks across scale and is above `floor`, joined through time."""
    peaks = _peaks(rescaled.T) & (rescaled > floor).T
    return [(rows, columns) for columns, rows in _chain(peaks, np.full(len(peaks), 3))]


def maxima_lines(modulus: Floats, floor: float | Floats, scales_columns: Floats) -> list[Line]:
    """Where |T| peaks in time and is above `floor`, joined from scale to scale."""
    return _chain(_peaks(modulus) & (modulus > floor), np.maximum(scales_columns / 2, 1))


def _peaks(values: Floats) -> Flags:
    inner = values[:, 1:-1]
    # The margin keeps rounding noise on a level stretch from counting.
    return np.pad((inner > values[:, :-2] * (1 + 1e-9)) & (inner >= values[:, 2:]), ((0, 0), (1, 1)))


def _chain(points: Flags, reaches: Floats) -> list[Line]:
    """Join the points of successive rows that are each other's nearest, and within reach."""
    lines: list[list[tuple[int, int]]] = []
    earlier, open_lines = np.empty(0, np.intp), lines
    for step, row in enumerate(points):
        places = np.flatnonzero(row)
        joined: dict[int, int] = {}
        if places.size and earlier.size:
            back, forth = _nearest(earlier, places), _nearest(places, earlier)
            mutual = (forth[back] == np.arange(places.size)) & (np.abs(earlier[back] - places) <= reaches[step])
            joined = dict(zip(np.flatnonzero(mutual).tolist(), back[mutual].tolist(), strict=True))
        open_lines = [open_lines[joined[index]] if index in joined else [] for index in range(places.size)]
        for line, place in zip(open_lines, places.tolist(), strict=True):
            if not line:
                lines.append(line)
            line.append((step, place))
        earlier = places
    return [(pairs[:, 0], pairs[:, 1]) for pairs in map(np.array, lines)]


def _nearest(points: Indices, targets: Indices) -> Indices:
    return np.searchsorted((points[:-1] + points[1:]) / 2, targets)


def best_path(scores: Floats, jump_cost: float) -> Indices:
    """The row in each column that gives the highest total score, less `jump_cost` for each row moved (Viterbi)."""
    rows = np.arange(len(scores))
    costs = jump_cost * np.abs(rows[:, None] - rows)
    came_from = np.empty(scores.T.shape, np.intp)
    totals = np.zeros(len(scores))
    for column, column_scores in enumerate(scores.T):
        options = totals - costs
        came_from[column] = options.argmax(axis=1)
        totals = options[rows, came_from[column]] + column_scores
    path = np.full(len(came_from), totals.argmax())
    for column in range(len(path) - 1, 0, -1):
        path[column - 1] = came_from[column, path[column]]
    return path
