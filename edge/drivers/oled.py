"""A 128×64 SSD1306 or SH1106 panel on I2C or SPI, through luma.oled."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from luma.core import error as luma_error
from luma.core.device import device
from luma.core.interface import serial
from luma.oled.device import sh1106, ssd1306
from numpy.typing import NDArray

from edge.drivers.board import Display
from edge.drivers.errors import GpioError
from edge.drivers.ports import Gpio
from edge.errors import PulseridgeError, import_extra

PAGES, COLUMNS = 8, 128
FRAMES_PER_REFRESH = 50
"""The panel cannot be read, and may have lost power unnoticed. So now and then it gets its settings and every page."""


class OledError(PulseridgeError):
    """The panel did not take a frame. The next frame starts it afresh."""


class _Panel(device):
    """Takes the place of luma's base class, whose exit hook would keep every failed attempt alive for ever.

    Frames are packed here too: luma does that pixel by pixel, and with a call that Pillow 14 drops.
    """

    def __init__(self, const: Any, serial_interface: Any) -> None:
        self._const, self._serial_interface = const, serial_interface
        self._set_up: tuple[int, ...] = ()

    def command(self, *codes: int) -> None:
        self._set_up = self._set_up or codes  # luma sends it all as its first command
        self._serial_interface.command(*codes)

    def repeat_set_up(self) -> None:
        """Without luma's switching off and clearing, which would blink."""
        self.command(*self._set_up[1:], self._const.DISPLAYON)

    def clear(self) -> None:
        for page in range(PAGES):
            self.write_page(page, [0] * COLUMNS)

    def write_page(self, page: int, columns: list[int]) -> None:
        raise NotImplementedError


class _Ssd1306(ssd1306, _Panel):
    def write_page(self, page: int, columns: list[int]) -> None:
        self.command(self._const.COLUMNADDR, 0, COLUMNS - 1, self._const.PAGEADDR, page, page)
        self.data(columns)


class _Sh1106(sh1106, _Panel):
    def write_page(self, page: int, columns: list[int]) -> None:
        self.command(0xB0 + page, 0x02, 0x10)  # the glass starts at column 2 of the controller's 132
        self.data(columns)


_CONTROLLERS: dict[str, Callable[..., _Panel]] = {"ssd1306": _Ssd1306, "sh1106": _Sh1106}


class _LumaPins:
    """Our GPIO seam in the shape of RPi.GPIO, which is what luma drives its SPI pins with."""

    LOW, HIGH, OUT = False, True, None

    def __init__(self, gpio: Gpio) -> None:
        self._gpio = gpio
        self._setters: dict[int, Callable[[bool], None]] = {}

    def setup(self, pin: int, direction: None) -> None:
        if pin not in self._setters:
            self._setters[pin] = self._gpio.output(pin)

    def output(self, pin: int, high: bool) -> None:
        self._setters[pin](high)


class _DataCommandPin(int):
    """luma takes GPIO0 for "no pin"."""

    def __bool__(self) -> bool:
        return True


class Oled:
    """Opens the panel at the first frame, and again after any failure. The last frame stays on the glass.

    `gpio` is needed only on SPI. `bus` stands in for the `smbus2.SMBus` or `spidev.SpiDev`.
    """

    def __init__(self, wiring: Display, gpio: Gpio | None = None, bus: Any = None) -> None:
        self._wiring, self._bus = wiring, bus
        self._pins = gpio and _LumaPins(gpio)
        self._link: Any = None
        self._panel: _Panel | None = None
        self._pages = np.zeros((PAGES, COLUMNS), np.uint8)
        self._contrast: int | None = None
        self._frames = 0

    def show(self, pixels: NDArray[np.bool_], brightness_pct: float = 100) -> None:
        """Draw 64 rows of 128 pixels, sending only the pages that changed. Raises `OledError`."""
        if self._wiring.upside_down:
            pixels = pixels[::-1, ::-1]
        pages = np.packbits(pixels.T.copy(), axis=1, bitorder="little").T
        try:
            self._send(pages, round(brightness_pct * 2.55))
        except (OSError, luma_error.Error, GpioError) as error:
            self.close()
            raise OledError(f"the display does not answer ({error}); {self._advice(error)}") from error

    def close(self) -> None:
        link, self._link, self._panel = self._link, None, None
        if link:
            with contextlib.suppress(OSError):
                link.cleanup()

    def _send(self, pages: NDArray[np.uint8], contrast: int) -> None:
        if self._panel is None:
            self._link = self._open_link()
            self._panel = _CONTROLLERS[self._wiring.controller](self._link)
            self._frames = 0
        refresh = self._frames % FRAMES_PER_REFRESH == 0
        if refresh and self._frames:
            self._panel.repeat_set_up()
        self._frames += 1
        if refresh or contrast != self._contrast:
            self._panel.contrast(contrast)
        for page in range(PAGES):
            if refresh or pages[page].tobytes() != self._pages[page].tobytes():
                self._panel.write_page(page, pages[page].tolist())
        self._pages, self._contrast = pages, contrast

    def _open_link(self) -> Any:
        wiring = self._wiring
        if wiring.bus == "i2c":
            return serial.i2c(self._bus, wiring.port, wiring.address)
        if self._pins is None or wiring.dc_pin is None:
            raise GpioError("a display on SPI needs GPIO for its data/command pin")
        return serial.spi(
            self._bus or import_extra("spidev", "pi").SpiDev(),
            self._pins,
            wiring.port,
            wiring.spi_device,
            gpio_DC=_DataCommandPin(wiring.dc_pin),
            gpio_RST=wiring.reset_pin,
            reset_hold_time=0.001,
            reset_release_time=0.001,
        )

    def _advice(self, error: Exception) -> str:
        wiring = self._wiring
        if isinstance(error, luma_error.DevicePermissionError | PermissionError):
            return f"run: sudo adduser $USER {wiring.bus}, then log in again"
        if wiring.bus == "i2c":
            return f"check its wires, its address ({wiring.address:#x}) and dtparam=i2c_arm=on in config.txt"
        return f"check its wires, and that config.txt enables /dev/spidev{wiring.port}.{wiring.spi_device}"
