"""The computer around the simulated chip: its disk, wall clock and pins, with the scenario's faults."""

import errno
import math
import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from edge.sim.gpio import SimulatedGpio
from edge.sim.scenario import Fault, FaultKind, Scenario

_DISK_ERRORS = {FaultKind.DISK_FULL: errno.ENOSPC, FaultKind.DISK_READ_ONLY: errno.EROFS}
_SIGNALS = {FaultKind.ACQUISITION_DIES: signal.SIGKILL, FaultKind.ACQUISITION_HANGS: signal.SIGSTOP}
_LONGEST_STALL_S = 86_400


class SimulatedHost:
    """The twin of `edge.monitor.host.Pi`. Its time is the signal's."""

    def __init__(self, scenario: Scenario, speed: float = 1.0) -> None:
        self.speed, self.t = speed, 0.0
        self.gpio = SimulatedGpio(scenario, lambda: self.t)
        self._scenario = scenario
        self._start_utc_s = time.time()

    def fault(self, kind: FaultKind) -> Fault | None:
        return self._scenario.active(kind, self.t)

    def stall(self, seconds: float) -> None:
        time.sleep(min(seconds, _LONGEST_STALL_S) / self.speed)

    def read_clock(self) -> tuple[float, float, bool]:
        error_s = self._scenario.clock_error_s(self.t)
        return self.t, self._start_utc_s + self.t + error_s, not error_s

    def reach_disk(self) -> None:
        if stall := self.fault(FaultKind.DISK_STALL):
            self.stall(max(0.0, stall.end_s - self.t))
        for kind, code in _DISK_ERRORS.items():
            if self.fault(kind):
                raise OSError(code, os.strerror(code))

    def power_off(self) -> None:
        """The run ends, and the real computer stays on."""


@dataclass(frozen=True)
class Simulator:
    """A `Simulation` for the acquisition process, which it kills or freezes when the scenario says so."""

    scenario: Scenario
    speed: float
    recording: Callable[[], Any] | None = None

    def open(self, board: Any, start_s: float = 0.0) -> Any:
        from edge.sim.simulation import Simulation  # only that process needs the chip

        bench: Any = Simulation(self.scenario, self.speed, self.recording).open(board, start_s)
        fatal = [fault for kind in _SIGNALS for fault in self.scenario.starting(kind, start_s, math.inf)]
        if not fatal:
            return bench
        first = min(fatal, key=lambda fault: fault.at_s)
        return replace(bench, clock=_FatalClock(bench.clock.now, bench.clock.sleep, first))


@dataclass(frozen=True)
class _FatalClock:
    read: Callable[[], float]
    sleep: Callable[[float], None]
    fault: Fault

    def now(self) -> float:
        if (now_s := self.read()) >= self.fault.at_s:
            signal.raise_signal(_SIGNALS[self.fault.kind])
        return now_s
