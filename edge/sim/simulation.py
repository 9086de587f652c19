"""The bench: a simulated chip, its GPIO lines and a clock, ready for the real driver."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from edge.errors import InputError
from edge.sim.chip import Chip
from edge.sim.clock import Clock, RealClock, VirtualClock
from edge.sim.finger import Finger
from edge.sim.gpio import ChipGpio
from edge.sim.light import Light, Source
from edge.sim.meter import Meter
from edge.sim.recording import RecordedLight, Recording
from edge.sim.scenario import Scenario


class Wiring(Protocol):
    """The parts of a board profile that the bench is built from."""

    @property
    def sensor(self) -> Any: ...

    @property
    def pins(self) -> Any: ...


@dataclass(frozen=True)
class Bench:
    spi: Chip
    gpio: ChipGpio
    clock: Clock
    meter: Meter | None = None

    def close(self) -> None:
        self.gpio.close()


@dataclass(frozen=True)
class Simulation:
    """A picklable way to open a bench in another process; the twin of `edge.drivers.hardware.Hardware`.

    Simulation(load_scenario("finger-out"), speed=10)
    Simulation(speed=math.inf, recording=functools.partial(open_recording, path))
    """

    scenario: Scenario = field(default_factory=Scenario)
    speed: float = 1.0
    """1 is real time, where a late reader loses samples. Other speeds, up to `math.inf`, use a virtual clock."""
    recording: Callable[[], Recording] | None = None
    """Opens the recording that takes the synthetic patient's place. Its end ends the driver's blocks."""
    metered: bool = False
    """Whether `Bench.meter` adds up the simulator's own CPU time."""

    def __post_init__(self) -> None:
        if not self.speed > 0:
            raise InputError(f"speed is {self.speed}; it must be more than 0")

    def open(self, board: Wiring, start_s: float = 0.0) -> Bench:
        """Wire a bench as the board profile says, with its clock, light and faults at `start_s` of the scenario."""
        scenario, rate_hz = self.scenario, board.sensor.rate_hz
        source: Source = (
            RecordedLight(self.recording(), rate_hz) if self.recording else Finger(scenario.patient, rate_hz)
        )
        light = Light(source, rate_hz, scenario.duration_s)
        light.advance(start_s, start_s)
        clock = RealClock(start_s) if self.speed == 1 else VirtualClock(start_s, self.speed)
        chip = Chip(board.sensor.chip, scenario, light, clock)
        chip.max_speed_hz = board.sensor.spi_hz
        gpio = ChipGpio(scenario, clock, chip, board.pins.data_ready, board.pins.power)
        return Bench(chip, gpio, clock, Meter(chip, gpio) if self.metered else None)
