"""Simulated GPIO lines: the chip's data-ready and power pins, and the buzzer, LED and button."""

import random
from collections import deque
from collections.abc import Callable
from functools import partial

from edge.errors import PulseridgeError
from edge.sim.chip import Chip
from edge.sim.clock import Clock
from edge.sim.scenario import FaultKind, Scenario

_WAKE_UP_S = 20e-6
_HISTORY = 10_000


class SimulatedGpio:
    """Lines with no chip on them: outputs are recorded, and the button follows the scenario's `button` entries."""

    name = "simulated"

    def __init__(self, scenario: Scenario, now: Callable[[], float]) -> None:
        self._scenario, self._now = scenario, now
        self._claimed: set[int] = set()
        self.levels: dict[int, bool] = {}
        self.changes: deque[tuple[float, int, bool]] = deque(maxlen=_HISTORY)
        """The time, pin and new level of the latest changes."""

    def output(self, pin: int, high: bool = False) -> Callable[[bool], None]:
        self._claim(pin)
        self._set(pin, high)
        return partial(self._set, pin)

    def button(self, pin: int) -> Callable[[], bool]:
        self._claim(pin)
        return lambda: self._scenario.active(FaultKind.BUTTON, self._now()) is not None

    def edges(self, pin: int) -> Callable[[float], float | None]:
        raise PulseridgeError(f"nothing is wired to simulated GPIO{pin}")

    def close(self) -> None:
        """Released pins fall low."""
        for pin in self.levels:
            self._set(pin, False)
        self._claimed.clear()

    def _claim(self, pin: int) -> None:
        if pin in self._claimed:
            raise PulseridgeError(f"simulated GPIO{pin} is already claimed")
        self._claimed.add(pin)

    def _set(self, pin: int, high: bool) -> None:
        if self.levels.get(pin) != high:
            self.levels[pin] = high
            self.changes.append((self._now(), pin, high))


class ChipGpio(SimulatedGpio):
    """The same, with the chip's AFE_PDN and ADC_RDY wired in."""

    def __init__(self, scenario: Scenario, clock: Clock, chip: Chip, data_ready: int | None, power: int | None) -> None:
        super().__init__(scenario, clock.now)
        self.sleep, self._chip = clock.sleep, chip
        self._data_ready, self._power = data_ready, power
        self._random = random.Random(scenario.patient.seed)
        self._seen_s = clock.now()
        if power is not None:
            chip.set_power_pin(False)

    def edges(self, pin: int) -> Callable[[float], float | None]:
        if pin != self._data_ready:
            return super().edges(pin)
        self._claim(pin)
        return self.wait

    def _set(self, pin: int, high: bool) -> None:
        super()._set(pin, high)
        if pin == self._power:
            self._chip.set_power_pin(high)

    def wait(self, timeout_s: float) -> float | None:
        chip, now_s = self._chip, self._now()
        deadline_s = now_s + timeout_s
        if now_s >= chip.next_change_s:
            chip.catch_up(now_s)
        if chip.faults and (stall := chip.faults.get(FaultKind.LATE_READ)):
            self.sleep(stall.end_s - now_s)
            now_s = self._now()
        while converter := chip.converter:
            edge_s = now_s - (now_s - converter.start_s) % converter.period_s
            if edge_s > self._seen_s:
                self._seen_s = edge_s + converter.period_s / 2
                if not (chip.faults or edge_s < chip.diagnosing_until_s) or self._arrives(edge_s):
                    return edge_s
            wake_s = edge_s + converter.period_s + _WAKE_UP_S
            if wake_s > deadline_s:
                break
            self.sleep(wake_s - now_s)
            now_s = self._now()
        self.sleep(max(0.0, deadline_s - now_s))
        return None

    def _arrives(self, edge_s: float) -> bool:
        chip = self._chip
        if edge_s < chip.diagnosing_until_s and not self._scenario.chip.ready_during_diagnostics:
            return False
        lost = chip.faults.get(FaultKind.LOST_EDGES)
        return FaultKind.DEAD_DATA_READY not in chip.faults and not (lost and self._random.random() < lost.amount)
