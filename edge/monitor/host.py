"""What the monitor needs from the computer it runs on."""

import contextlib
import subprocess
import time
from pathlib import Path
from typing import Protocol

from edge.drivers.board import Board
from edge.drivers.errors import GpioError
from edge.drivers.gpio import NoGpio, open_gpio
from edge.drivers.ports import Gpio
from edge.errors import PulseridgeError

ClockReading = tuple[float, float, bool]
"""Monotonic seconds, UTC seconds, and whether the latter came from the network."""

SYNCHRONISED_FLAG = Path("/run/systemd/timesync/synchronized")
POWER_OFF = ("systemctl", "--no-ask-password", "poweroff")


class Host(Protocol):
    """A Pi, or `edge.sim.host.SimulatedHost`."""

    speed: float
    t: float
    """The seconds of signal consumed, which the supervisor keeps up to date."""

    @property
    def gpio(self) -> Gpio: ...

    def read_clock(self) -> ClockReading: ...

    def reach_disk(self) -> None:
        """Called before each write to the log. A simulated disk fails or stalls here."""

    def power_off(self) -> None: ...


def hush(board: Board) -> None:
    """Switch off the buzzer and the LED, whose pins keep their level when the monitor is killed."""
    with contextlib.suppress(GpioError), contextlib.closing(open_gpio(board.gpio)) as gpio:
        for pin in (board.pins.buzzer, board.pins.led):
            if pin is not None:
                gpio.output(pin, False)


class Pi:
    def __init__(self, board: Board) -> None:
        self.speed, self.t = 1.0, 0.0
        try:
            self.gpio = open_gpio(board.gpio)
        except GpioError as error:
            self.gpio = NoGpio(str(error))

    def read_clock(self) -> ClockReading:
        return time.monotonic(), time.time(), SYNCHRONISED_FLAG.exists()

    def reach_disk(self) -> None:
        pass

    def power_off(self) -> None:
        try:
            subprocess.run(POWER_OFF, check=True, capture_output=True, text=True, timeout=10)
        except (OSError, subprocess.SubprocessError) as error:
            raise PulseridgeError(f"cannot switch off: {getattr(error, 'stderr', None) or error}") from error
