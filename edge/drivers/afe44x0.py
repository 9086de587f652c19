"""The driver for TI's AFE4490 and AFE4400 pulse-oximeter front ends.

    rig = Hardware().open(board)  # or Simulation(scenario, speed).open(board)
    with Afe44x0(board, rig.spi, rig.gpio, rig.clock) as sensor:
        for samples in sensor.blocks():
            ...

After a `SensorError`, call `blocks` again: it starts the chip afresh. The chip has no FIFO, so whatever the caller does
between two blocks must take less than one sample period, or samples are lost (and counted).
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edge.drivers import registers as reg
from edge.drivers.board import Board
from edge.drivers.decode import decode, read_sample
from edge.drivers.errors import BrownOutError, BusError, ChipAbsentError, ChipStuckError, GpioError
from edge.drivers.gain import Gain, GainControl, Levels, Sight
from edge.drivers.link import WIRING_ADVICE, Link
from edge.drivers.pacer import Pacer
from edge.drivers.ports import Clock, EdgeWait, Gpio, Spi

_POWER_UP_S = 0.11
_WARM_UP_S = 1.0
_DIAGNOSIS_S = 0.02
_AFTER_DIAGNOSIS_S = 0.06
_DIAGNOSE_EVERY_S = 2.0
_SETTLING_SAMPLES = math.ceil(0.003 / reg.SAMPLE_WINDOW_S) + 2  # and two that were under way
_DEBOUNCE_S = 0.5
_NO_EDGES_S = 1.0
_NO_FAULTS = reg.Diagnosis(0)


class Condition(StrEnum):
    """What is wrong at the probe. The values are those of the engine's `State`."""

    NO_PROBE = "no_probe"
    NO_FINGER = "no_finger"
    TOO_MUCH_LIGHT = "too_much_light"


_CONDITIONS = {
    Sight.FINGER: None,
    Sight.EMPTY: Condition.NO_FINGER,
    Sight.DARK: Condition.NO_FINGER,
    Sight.FLOODED: Condition.TOO_MUCH_LIGHT,
}


@dataclass(frozen=True)
class Samples:
    """Consecutive periods of the chip. Blocks from one call of `blocks` follow each other without a gap."""

    start_s: float
    """The clock time of the first sample."""
    red: NDArray[np.float64]
    ir: NDArray[np.float64]
    """Light less ambient in whole converter codes, dipping with each beat. NaN if lost, settling, clipped or dark."""
    lost: int
    """Samples that were not read in time or were garbled on the bus."""
    settling: int
    """Samples at the start that warm-up, a gain change or diagnostics spoiled."""
    gain: Gain
    gain_changed: bool
    """`gain` took effect just before the first sample. True for the first block."""
    levels: Levels
    condition: Condition | None
    diagnosis: reg.Diagnosis
    """Why the condition is NO_PROBE; see its `describe`."""
    timed: bool
    """Data-ready edges are expected but not arriving, so reads are timed by the host. The samples are still good."""


class Afe44x0:
    """Leaving the `with` block turns the LEDs off. It claims its pins once, and the caller closes `spi` and `gpio`."""

    def __init__(self, board: Board, spi: Spi, gpio: Gpio, clock: Clock) -> None:
        self.rate_hz = board.sensor.rate_hz
        self._board, self._clock, self._link = board, clock, Link(spi, board.sensor.chip)
        self._wait: EdgeWait | None = None
        self._power_problem: GpioError | None = None
        try:
            if board.pins.power is not None:
                gpio.output(board.pins.power, True)
        except GpioError as error:
            self._power_problem = error  # harmless if PWDN is tied high
        if board.pins.data_ready is not None:
            with contextlib.suppress(GpioError):  # the blocks then say `timed`
                self._wait = gpio.edges(board.pins.data_ready)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def blocks(self, block_s: float = 0.1) -> Iterator[Samples]:
        """Start the chip and yield blocks of `block_s`, or longer after a stall, until a simulated signal ends.

        The first block begins 0.11 s after the call, and the first second is warm-up. Raises a `SensorError`.
        """
        with contextlib.suppress(EOFError), _bus_errors():
            yield from self._stream(max(1, round(block_s * self.rate_hz)))

    def start(self, gain: Gain) -> None:
        """Reset the chip, prove that it is there, write and read back its settings, and start its timer."""
        self._clock.sleep(_POWER_UP_S)
        with _bus_errors():
            try:
                self._link.reset()
            except ChipAbsentError as error:
                if self._power_problem:
                    raise ChipAbsentError(f"{error}; PWDN could not be raised ({self._power_problem})") from error
                raise
            self._link.write_checked(reg.timing(self.rate_hz) | {reg.CONTROL2: reg.CONTROL2_VALUE})
            self._set_gain(gain)
            averages = reg.averages(self._board.sensor.chip, self.rate_hz)
            self._link.write_checked({reg.CONTROL1: reg.TIMEREN | averages - 1})

    def stop(self) -> None:
        """Turn the LEDs off, which the chip would otherwise keep pulsing."""
        averages = reg.averages(self._board.sensor.chip, self.rate_hz)
        with contextlib.suppress(OSError, EOFError):
            self._link.write({reg.LEDCNTRL: reg.LED_RANGE, reg.CONTROL1: averages - 1})

    def diagnose(self) -> reg.Diagnosis:
        """Test the probe's wires on a started chip. This spoils about 80 ms of signal."""
        with _bus_errors():
            self._link.command(reg.DIAG_EN)
            self._clock.sleep(_DIAGNOSIS_S)
            self._link.command(reg.SPI_READ)
            return reg.Diagnosis(self._link.read_steady(reg.DIAG) & 0x7FF)

    def _set_gain(self, gain: Gain) -> None:
        cap = int(self._board.probe.led_max_ma / reg.LED_STEP_MA)
        red, ir = (min(round(led_ma / reg.LED_STEP_MA), cap) for led_ma in (gain.red_ma, gain.ir_ma))
        led1, led2 = (red, ir) if self._board.probe.swap_leds else (ir, red)
        feedback = reg.FEEDBACK_CODES[gain.feedback_ohms]
        self._link.write_checked({reg.TIA_AMB_GAIN: feedback, reg.LEDCNTRL: reg.LED_RANGE | led1 << 8 | led2})

    def _stream(self, count: int) -> Iterator[Samples]:
        period_s, probe = 1 / self.rate_hz, self._board.probe
        control, watch = GainControl(probe), _Watch()
        self.start(control.gain)
        pacer = Pacer(self._clock, self._wait, period_s)
        settled_s = pacer.due_s + _SETTLING_SAMPLES * period_s
        diagnose_s = pacer.due_s + _WARM_UP_S
        previous_gain, levels, diagnosis = None, Levels(0.0, 0.0, 0.0), None
        read = partial(read_sample, self._link.transfer)
        while not pacer.ended:
            start_s, gain = pacer.due_s, control.gain
            replies, periods = pacer.collect(count, read)
            if not periods:
                return
            self._check_alive()
            settling = min(max(0, math.ceil((settled_s - start_s) / period_s)), periods[-1] + 1)
            light = decode(replies, periods, settling, gain, probe.swap_leds)
            sight = Sight.OUT_OF_RANGE
            if light.levels:
                levels, duration_s = light.levels, (len(light.ir) - settling) * period_s
                sight = control.update(levels, duration_s)
                if watch.update(sight, light.frozen, duration_s) and diagnosis is not None:
                    diagnose_s = start_s
            if diagnosis is None:
                settling = len(light.ir)
            if sight is not Sight.FINGER or light.frozen or diagnosis is None:
                light.red[:] = light.ir[:] = np.nan
            if control.gain != gain:
                self._set_gain(control.gain)
                settled_s = max(settled_s, self._clock.now() + _SETTLING_SAMPLES * period_s)
            if pacer.due_s >= diagnose_s:
                diagnosis = self.diagnose()
                settled_s = self._clock.now() + _AFTER_DIAGNOSIS_S
                diagnose_s = settled_s + _DIAGNOSE_EVERY_S if diagnosis or watch.condition else math.inf
            yield Samples(
                start_s=start_s,
                red=light.red,
                ir=light.ir,
                lost=light.lost,
                settling=settling,
                gain=gain,
                gain_changed=gain != previous_gain,
                levels=levels,
                condition=Condition.NO_PROBE if diagnosis else None if diagnosis is None else watch.condition,
                diagnosis=diagnosis or _NO_FAULTS,
                timed=self._board.pins.data_ready is not None and pacer.due_s - pacer.last_edge_s > _NO_EDGES_S,
            )
            previous_gain = gain

    def _check_alive(self) -> None:
        """Transfers succeed with no chip, and a brown-out clears every register: both leave plausible samples."""
        if not (lost := self._link.lost_settings()):
            return
        self._clock.sleep(_POWER_UP_S)
        self._link.reset()
        if reg.PRPCOUNT not in lost:
            raise BusError(f"sensor register {min(lost):#04x} changed by itself; {WIRING_ADVICE}")
        raise BrownOutError("the sensor board lost its settings; check the power supply and the 3.3 V and ground wires")


class _Watch:
    """Believes what the light shows once it has lasted half a second."""

    def __init__(self) -> None:
        self.condition: Condition | None = None
        self._candidate: Condition | None = None
        self._candidate_s = self._frozen_s = 0.0

    def update(self, sight: Sight, frozen: bool, duration_s: float) -> bool:
        """Returns whether the condition changed."""
        self._frozen_s = self._frozen_s + duration_s if frozen else 0.0
        if self._frozen_s >= _DEBOUNCE_S:
            raise ChipStuckError("the sensor repeats one value; if a restart does not cure it, replace the board")
        if sight is Sight.OUT_OF_RANGE:
            return False
        seen = _CONDITIONS[sight]
        self._candidate_s = duration_s + (self._candidate_s if seen is self._candidate else 0.0)
        self._candidate = seen
        if seen is self.condition or self._candidate_s < _DEBOUNCE_S:
            return False
        self.condition = seen
        return True


@contextlib.contextmanager
def _bus_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BusError(f"the SPI transfer failed: {error.strerror or error}; if it lasts, reboot") from error
