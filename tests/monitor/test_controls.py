import itertools

import pytest

from edge.drivers.board import Pins
from edge.drivers.gpio import NoGpio
from edge.monitor.alarms import Alarm, Priority
from edge.monitor.controls import TICK_S, Controls, Gesture
from edge.sim.host import SimulatedHost
from edge.sim.scenario import Fault, FaultKind, Scenario

PINS = Pins(buzzer=17, led=27, button=22)


def operate(seconds, priority=None, presses=()):
    host = SimulatedHost(Scenario(faults=tuple(Fault(FaultKind.BUTTON, *press) for press in presses)))
    controls = Controls(host.gpio, PINS)
    controls.sounding, controls.lit = priority and Alarm("test", priority, ""), priority
    for tick in range(round(seconds / TICK_S)):
        host.t = tick * TICK_S
        controls.tick()
    controls.close()
    return controls, host.gpio


def onsets_s(gpio, pin):
    return [time_s for time_s, changed, high in gpio.changes if changed == pin and high]


@pytest.mark.parametrize(
    ("priority", "bursts"), [(Priority.HIGH, [10, 10, 10]), (Priority.MEDIUM, [3, 3]), (Priority.LOW, [2])]
)
def test_each_priority_has_its_rhythm(priority, bursts):
    _, gpio = operate(20, priority)
    times_s = onsets_s(gpio, PINS.buzzer)
    starts = [index for index, time_s in enumerate(times_s) if not index or time_s - times_s[index - 1] > 2]
    assert [end - start for start, end in itertools.pairwise([*starts, len(times_s)])] == bursts
    assert gpio.levels == {PINS.buzzer: False, PINS.led: False}


@pytest.mark.parametrize(
    ("priority", "flashes"), [(Priority.HIGH, 20), (Priority.MEDIUM, 5), (Priority.LOW, 1), (None, 0)]
)
def test_the_led_flashes_by_priority(priority, flashes):
    assert len(onsets_s(operate(10, priority)[1], PINS.led)) == flashes


@pytest.mark.parametrize(
    ("presses", "gestures"),
    [
        ([(1, 0.1), (2, 2.5)], [Gesture.PRESS, Gesture.PRESS]),
        ([(1, 8)], [Gesture.PRESS, Gesture.LONG_PRESS]),
        ([(0, 100)], []),
    ],
    ids=["short", "long", "stuck from the start"],
)
def test_the_button(presses, gestures):
    assert list(operate(10, presses=presses)[0].gestures) == gestures


def test_pins_that_cannot_be_had_are_reported():
    controls = Controls(NoGpio("no library"), PINS)
    controls.tick()
    assert "no library" in controls.problem
