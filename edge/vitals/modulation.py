"""The eight slow signals in which breathing shows, read from the baseline and from the cardiac ridge."""

import numpy as np
from numpy.typing import NDArray

from edge.vitals import cardiac, conditioning
from edge.vitals.cardiac import ROW_RATE_HZ, RidgeSecond
from edge.vitals.pulse import WINDOW, PulseFinder
from edge.vitals.types import Floats
from edge.wavelet.stages import Stage, lib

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
ROW_SAMPLES = WINDOW - 1 - cardiac.DELAY_S * conditioning.RATE_HZ + HOP * np.arange(1 - ROW_RATE_HZ, 1)
"""Where the ridge's rows lie in the pulse finder's window."""
GAP_REACH = 24  # samples over which a gap disturbs the ridge


class Modulations:
    """Gives each signal's change over the last beat. Whatever repeats with the pulse cancels in that."""

    def __init__(self) -> None:
        self._stage = Stage("modulations", last_row=1)

    def read(self, ridge: RidgeSecond, finder: PulseFinder) -> tuple[Floats, NDArray[np.bool_]]:
        """The [row, signal] changes, and which rows were too near a gap to use."""
        stage, beat_hz = self._stage, ridge.rate_bpm / 60
        stage.harmonics[:] = ridge.harmonics[:, 0]
        lib.vitals_read_modulations(stage.c, finder.stage.c, beat_hz, finder.polarity, ROW_SAMPLES.item(0))

        blank = np.array([ridge.rescaled] * ROW_RATE_HZ)
        if finder.gappy and not ridge.rescaled:
            gaps, period = finder.missing.cumsum(), int(conditioning.RATE_HZ / beat_hz)
            blank = gaps[ROW_SAMPLES + GAP_REACH] > gaps[ROW_SAMPLES - GAP_REACH - period]
        return stage.changes.copy(), blank
