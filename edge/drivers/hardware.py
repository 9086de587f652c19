"""Opens the real SPI device, GPIO lines and clock."""

import contextlib
import fcntl
import time
from dataclasses import dataclass
from pathlib import Path

from edge.drivers.afe44x0 import Afe44x0
from edge.drivers.board import Board, Sensor
from edge.drivers.errors import GpioError, NoSpiError, SensorBusyError
from edge.drivers.gpio import NoGpio, open_gpio
from edge.drivers.ports import Clock, Gpio, Spi
from edge.errors import PulseridgeError, import_extra

DEVICES = Path("/dev")


class SystemClock:
    """Counts as `time.monotonic`, like the kernel's edge timestamps."""

    now = staticmethod(time.monotonic)
    sleep = staticmethod(time.sleep)


@dataclass(frozen=True)
class HardwareRig:
    spi: Spi
    gpio: Gpio
    clock: Clock

    def close(self) -> None:
        self.gpio.close()
        self.spi.close()


@dataclass(frozen=True)
class Hardware:
    """A picklable way to reach the real front end from another process. `edge.sim.Simulation` is its twin."""

    def open(self, board: Board, start_s: float = 0.0) -> HardwareRig:
        """Raises `NoSpiError`. Without GPIO the driver still works, by timed reads. `start_s` has no effect."""
        spi = open_spi(board.sensor)
        try:
            gpio = open_gpio(board.gpio)
        except GpioError as error:
            gpio = NoGpio(str(error))
        return HardwareRig(spi, gpio, SystemClock())


def switch_off(board: Board) -> None:
    """Stop the probe's LEDs, which the chip keeps pulsing after its program is killed. Never raises."""
    with contextlib.suppress(PulseridgeError, OSError), contextlib.closing(Hardware().open(board)) as rig:
        Afe44x0(board, rig.spi, rig.gpio, rig.clock).stop()


def spi_path(sensor: Sensor) -> Path:
    return DEVICES / f"spidev{sensor.spi_bus}.{sensor.spi_device}"


def open_spi(sensor: Sensor) -> Spi:
    path = spi_path(sensor)
    if not path.exists():
        raise NoSpiError(
            f"there is no SPI device {path}; on a Raspberry Pi, add dtparam=spi=on to /boot/firmware/config.txt "
            "and reboot; without the hardware, try --sim"
        )
    spi = import_extra("spidev", "pi").SpiDev()
    try:
        spi.open(sensor.spi_bus, sensor.spi_device)
        # The kernel lets any number of programs share the device, and each would reset the chip under the others.
        fcntl.flock(spi.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        spi.mode = 0
        spi.max_speed_hz = sensor.spi_hz
    except OSError as error:
        spi.close()
        if isinstance(error, BlockingIOError):
            raise SensorBusyError(
                f"another Pulseridge is using {path}; if it is the service, run: sudo systemctl stop pulseridge"
            ) from error
        advice = "; run: sudo adduser $USER spi, then log in again" if isinstance(error, PermissionError) else ""
        raise NoSpiError(f"cannot open {path}: {error.strerror}{advice}") from error
    return spi
