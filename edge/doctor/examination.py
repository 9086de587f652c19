"""Runs the checks in order, and leaves out those that an earlier failure makes pointless."""

from collections.abc import Callable, Iterator
from functools import partial

from edge.doctor import outputs, sensor
from edge.doctor.computer import Computer
from edge.doctor.findings import Finding, Site, Verdict
from edge.drivers.board import Board
from edge.drivers.errors import GpioError, SensorBusyError
from edge.errors import PulseridgeError

_COMPUTER_CHECKS = {
    "Computer": Computer.model,
    "SPI": Computer.spi,
    "Display bus": Computer.display_bus,
    "Permissions": Computer.permissions,
    "GPIO library": Computer.gpio_library,
}
_BUILD_CHECKS = {  # each with the check that it builds on
    "Sensor chip": (sensor.chip, "SPI"),
    "Data ready": (sensor.data_ready, "Sensor chip"),
    "Probe": (sensor.probe, "Sensor chip"),
    "Empty clip": (sensor.empty_clip, "Probe"),
    "LED colours": (sensor.colours, "Probe"),
    "Signal": (sensor.signal, "Probe"),
    "Display": (outputs.display, "Display bus"),
    "Buzzer": (outputs.buzzer, "GPIO library"),
    "Alarm LED": (outputs.led, "GPIO library"),
    "Button": (outputs.button, "GPIO library"),
}


def examine(board: Board, site: Site, computer: Computer | None) -> Iterator[tuple[str, Finding]]:
    """Each check's name and finding. It stops if a monitor is running, whose display and pins are not ours to use."""
    causes: dict[str, str] = {}
    checks: dict[str, tuple[Callable[[], Finding], str]] = {}
    if computer:
        checks |= {name: (partial(check, computer), "") for name, check in _COMPUTER_CHECKS.items()}
    checks |= {name: (partial(check, site, board), needs) for name, (check, needs) in _BUILD_CHECKS.items()}
    for name, (check, needs) in checks.items():
        if cause := causes.get(needs):
            causes[name] = cause
            yield name, Finding(Verdict.SKIP, f"{cause} must pass first")
            continue
        try:
            finding = _run(check)
        except SensorBusyError as error:
            yield name, Finding.of(error)
            return
        if finding.verdict is Verdict.FAIL:
            causes[name] = name
        yield name, finding


def _run(check: Callable[[], Finding]) -> Finding:
    try:
        return check()
    except SensorBusyError:
        raise
    except GpioError as error:
        advice = "fix the GPIO library; if the pin is busy, run: gpioinfo, and stop the program or overlay that has it"
        return Finding(Verdict.FAIL, str(error), advice)
    except (PulseridgeError, OSError) as error:
        return Finding.of(error)
