"""Adds up the simulator's own CPU time, so that a benchmark can leave it out."""

import time
from collections.abc import Callable
from typing import Any

from edge.sim.chip import Chip
from edge.sim.gpio import ChipGpio


class Meter:
    """Times every call into the bench. Part of its own small cost falls outside, so the figures err on the low side."""

    def __init__(self, chip: Chip, gpio: ChipGpio) -> None:
        self._cpu_s = {"xfer2": 0.0, "wait": 0.0, "sleep": 0.0}
        for owner, name in ((chip, "xfer2"), (gpio, "wait"), (gpio, "sleep")):
            setattr(owner, name, self._timed(getattr(owner, name), name))

    @property
    def chip_cpu_s(self) -> float:
        """Modelling the patient, the chip and its edges: work that real hardware does by itself."""
        return self._cpu_s["xfer2"] + self._cpu_s["wait"] - self.waking_cpu_s

    @property
    def waking_cpu_s(self) -> float:
        """Going to sleep and waking for each sample, which a real data-ready line costs as well."""
        return self._cpu_s["sleep"]

    def _timed(self, function: Callable[[Any], Any], name: str) -> Callable[[Any], Any]:
        cpu_s, thread_time = self._cpu_s, time.thread_time

        def timed(argument: Any) -> Any:
            started = thread_time()
            try:
                return function(argument)
            finally:
                cpu_s[name] += thread_time() - started

        return timed
