"""The eight slow signals in which breathing shows, read from the baseline and from the cardiac ridge."""

import numpy as np
from numpy.typing import NDArray

from edge.vitals import cardiac, conditioning
from edge.vitals.cardiac import HARMONICS, ROW_RATE_HZ, RidgeSecond
from edge.vitals.pulse import WINDOW, PulseFinder
from edge.vitals.types import Floats

SIGNALS = (
    "baseline",
    "amplitude 1",
    "amplitude 2",
    "amplitude 3",
    "frequency 1",
    "frequency 2",
    "phase 2 against 1",
    "phase 3 against 1",
)
DELAY_S = conditioning.DELAY_S + cardiac.DELAY_S
HOP = conditioning.RATE_HZ // ROW_RATE_HZ
KEPT_ROWS = 4 * ROW_RATE_HZ
ROW_SAMPLES = WINDOW - 1 - cardiac.DELAY_S * conditioning.RATE_HZ + HOP * np.arange(-ROW_RATE_HZ, 1)
"""Where the ridge's rows, and the one before them, lie in the pulse finder's window."""
SAMPLES = np.arange(WINDOW, dtype=float)
GAP_REACH = 24  # samples over which a gap disturbs the ridge


class Modulations:
    """Gives each signal's change over the last beat. Whatever repeats with the pulse cancels in that."""

    def __init__(self) -> None:
        self._last_row = np.ones((1, len(HARMONICS)), dtype=complex)
        self._kept = np.zeros((KEPT_ROWS, len(SIGNALS)))

    def read(self, ridge: RidgeSecond, finder: PulseFinder) -> tuple[Floats, NDArray[np.bool_]]:
        """The [row, signal] changes, and which rows were too near a gap to use."""
        beat_hz = ridge.rate_bpm / 60
        rows = np.concatenate([self._last_row, ridge.harmonics[:, 0] + 1e-250])
        self._last_row = rows[-1:]
        carrier = 2 * np.pi * beat_hz / ROW_RATE_HZ * HARMONICS
        steps = np.log(rows[1:] / rows[:-1] * np.exp(-1j * carrier))
        turns = steps.imag + carrier

        period = conditioning.RATE_HZ / beat_hz
        edges = np.interp(ROW_SAMPLES[1:] + np.array([[-0.5], [0.5]]) * period, SAMPLES, finder.slope.cumsum())
        height = np.abs(rows[:, 0]).sum() / len(rows) * period / np.pi

        fresh = np.empty((ROW_RATE_HZ, len(SIGNALS)))
        fresh[:, 0] = (
            np.clip((edges[1] - edges[0]) * (finder.polarity * HOP / period), -9 * height, 9 * height) / height
        )
        fresh[:, 1:4] = steps.real
        fresh[:, 4:6] = turns[:, :2] / carrier[:2] * beat_hz
        fresh[:, 6:] = turns[:, 1:] - turns[:, :1] * HARMONICS[1:]
        self._kept = np.concatenate([self._kept[ROW_RATE_HZ:], fresh])

        # The frequencies are levels already; the others are steps, which add up to levels.
        levels = self._kept.cumsum(axis=0)
        levels[:, 4:6] = self._kept[:, 4:6] / beat_hz
        whole, part = divmod(ROW_RATE_HZ / beat_hz, 1)
        start = KEPT_ROWS - ROW_RATE_HZ - int(whole)
        beat_ago = levels[start : start + ROW_RATE_HZ] * (1 - part) + levels[start - 1 : start + ROW_RATE_HZ - 1] * part
        changes = levels[-ROW_RATE_HZ:] - beat_ago

        blank = np.full(ROW_RATE_HZ, ridge.rescaled)
        if finder.missing.any():
            gaps = finder.missing.cumsum()
            blank |= gaps[ROW_SAMPLES[1:] + GAP_REACH] > gaps[ROW_SAMPLES[1:] - GAP_REACH - int(period)]
        return changes, blank
