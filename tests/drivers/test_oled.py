"""The OLED driver, through luma.oled, on the simulated panel."""

import numpy as np
import pytest
from luma.core.interface import serial
from luma.oled import device
from PIL import Image

from edge.drivers.board import Display
from edge.drivers.oled import Oled, OledError
from edge.sim.host import SimulatedHost
from edge.sim.panel import Panel
from edge.sim.scenario import Fault, FaultKind, Scenario

FIRST, SECOND = np.random.default_rng(0).random((2, 64, 128)) < 0.5


def fitted(wiring, *faults):
    host = SimulatedHost(Scenario(faults=faults))
    panel = Panel(wiring, host)
    return Oled(wiring, host.gpio, panel), panel, host


@pytest.mark.parametrize("controller", ["ssd1306", "sh1106"])
@pytest.mark.parametrize("bus", [{}, {"upside_down": True}, {"bus": "spi", "dc_pin": 0, "reset_pin": 6}], ids=str)
def test_the_panel_shows_each_frame(controller, bus):
    oled, panel, _ = fitted(Display(controller, **bus))
    partly_changed = np.vstack([FIRST[:20], SECOND[20:30], FIRST[30:]])
    for pixels in (FIRST, partly_changed, SECOND):
        oled.show(pixels, brightness_pct=40)
        assert (panel.look() == pixels).all()
    oled.close()
    assert (panel.look() == SECOND).all()
    assert panel.contrast == 102


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("controller", ["ssd1306", "sh1106"])
def test_the_simulated_panel_also_understands_lumas_own_drawing(controller):
    _, panel, _ = fitted(Display(controller))
    reference = getattr(device, controller)(serial.i2c(panel))
    reference.display(Image.fromarray(FIRST))
    assert (panel.look() == FIRST).all()


@pytest.mark.parametrize("kind", [FaultKind.DISPLAY_MISSING, FaultKind.DISPLAY_ERROR])
def test_a_failure_says_what_to_check_and_the_next_frame_recovers(kind):
    oled, panel, host = fitted(Display(), Fault(kind, 1, 1))
    oled.show(FIRST)
    host.t = 1
    with pytest.raises(OledError, match=r"wires.*0x3c.*i2c_arm"):
        oled.show(SECOND)
    host.t = 2
    oled.show(SECOND)
    assert (panel.look() == SECOND).all()


def test_a_panel_that_lost_power_unnoticed_lights_again():
    wiring = Display(bus="spi", dc_pin=5)
    oled, panel, _ = fitted(wiring)
    oled.show(FIRST)
    panel.lose_power()
    for _ in range(50):
        oled.show(FIRST)
    assert (panel.look() == FIRST).all()
