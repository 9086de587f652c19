"""An SSD1306 or SH1106 panel as `smbus2` or `spidev` sees it, so that the real OLED driver runs on the bench."""

import errno
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.sim.host import SimulatedHost
from edge.sim.scenario import FaultKind

_PAGES, _VISIBLE_COLUMNS = 8, 128
_I2C_DATA = 0x40
_CONTRAST, _OFF, _ON, _FIRST_PAGE = 0x81, 0xAE, 0xAF, 0xB0
_MEMORY_MODE, _COLUMN_RANGE, _PAGE_RANGE = 0x20, 0x21, 0x22
_ONE_ARGUMENT = dict.fromkeys((_CONTRAST, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB), 1)
_ARGUMENTS = {
    "ssd1306": _ONE_ARGUMENT | {0x8D: 1, _MEMORY_MODE: 1, _COLUMN_RANGE: 2, _PAGE_RANGE: 2},
    "sh1106": _ONE_ARGUMENT | {0xAD: 1},
}
_MARGIN = {"ssd1306": 0, "sh1106": 2}
"""The columns of memory on each side of the glass."""


class Panel:
    """`wiring` is the board profile's display. Writes run on from page to page, as luma sets it up."""

    def __init__(self, wiring: Any, host: SimulatedHost) -> None:
        self.max_speed_hz = 0
        self._wiring, self._host = wiring, host
        self._arguments, self._margin = _ARGUMENTS[wiring.controller], _MARGIN[wiring.controller]
        self._delay_owed = True
        self.lose_power()

    def look(self) -> NDArray[np.bool_]:
        """The lit pixels of the panel as it is mounted. After a bus error they stay as they were."""
        self._delay_owed = True
        visible = self._memory[:, self._margin : self._margin + _VISIBLE_COLUMNS]
        pixels = np.unpackbits(visible * self._is_on, axis=0, bitorder="little").view(bool)
        return pixels[::-1, ::-1] if self._wiring.upside_down else pixels

    def write_i2c_block_data(self, address: int, control: int, data: list[int]) -> None:
        if address != self._wiring.address:
            raise _no_answer()
        self._receive(data, is_data=control == _I2C_DATA)

    def open(self, port: int, device: int) -> None:
        pass

    def writebytes(self, data: list[int]) -> None:
        self._receive(data, is_data=self._host.gpio.levels[self._wiring.dc_pin])

    def close(self) -> None:
        pass

    def _receive(self, data: list[int], is_data: bool) -> None:
        if is_data:
            start = self._page * self._memory.shape[1] + self._column
            self._memory.reshape(-1)[start : start + len(data)] = np.frombuffer(bytes(data), np.uint8)
            self._column += len(data)
            return
        self._suffer_faults()
        while data:
            end = 1 + self._arguments.get(data[0], 0)
            self._obey(*data[:end])
            data = data[end:]

    def _obey(self, command: int, *arguments: int) -> None:
        if command in (_OFF, _ON):
            self._is_on = command == _ON
        elif command == _CONTRAST:
            self.contrast = arguments[0]
        elif command == _COLUMN_RANGE and arguments:
            self._column = arguments[0]
        elif command == _PAGE_RANGE and arguments:
            self._page = arguments[0]
        elif _FIRST_PAGE <= command < _FIRST_PAGE + _PAGES:
            self._page = command - _FIRST_PAGE
        elif command < 0x10:
            self._column = self._column & 0xF0 | command
        elif command < 0x20:
            self._column = self._column & 0x0F | (command & 0x0F) << 4

    def _suffer_faults(self) -> None:
        if self._host.fault(FaultKind.DISPLAY_MISSING):
            self.lose_power()
            raise _no_answer()
        if self._host.fault(FaultKind.DISPLAY_ERROR):
            raise _no_answer()
        if self._delay_owed and (slow := self._host.fault(FaultKind.DISPLAY_SLOW)):
            self._delay_owed = False
            self._host.stall(slow.amount)

    def lose_power(self) -> None:
        # Real memory wakes up holding noise.
        self._memory = np.full((_PAGES, _VISIBLE_COLUMNS + 2 * self._margin), 0x5A, np.uint8)
        self._page = self._column = 0
        self._is_on, self.contrast = False, 0x7F


def _no_answer() -> OSError:
    return OSError(errno.EIO, os.strerror(errno.EIO))
