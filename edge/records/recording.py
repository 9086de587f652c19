"""What every reader returns, and what a user may tell it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from edge.errors import InputError
from edge.records.log import Log
from edge.vitals.settings import EngineSettings
from edge.vitals.types import Block, Floats

if TYPE_CHECKING:
    from edge.records.channels import Channel

LOWEST_RATE_HZ = 25.0
HIGHEST_RATE_HZ = 1000.0
# No converter gives more, and the square of more could overflow.
LARGEST_SAMPLE = 1e30


@dataclass(frozen=True)
class Request:
    """The user's `--rate`, `--channel`, `--red` and `--ir`."""

    rate_hz: float | None = None
    channel: str | None = None
    red: str | None = None
    ir: str | None = None
    pick: "Callable[[Sequence[Channel]], Channel] | None" = None

    def __post_init__(self) -> None:
        if self.channel is not None and (self.red is not None or self.ir is not None):
            raise InputError("give either --channel, or --red and --ir")
        if (self.red is None) != (self.ir is None):
            raise InputError("give --red and --ir together, or --channel for a single waveform")
        if self.rate_hz is not None:
            check_rate(self.rate_hz, "--rate is")


@dataclass
class Recording:
    """An open recording. Only its head has been read."""

    name: str
    rate_hz: float
    has_red: bool
    read: Callable[[], Iterator[tuple[Block, float]]] = field(repr=False)
    """Yields each block with the share of the file read so far."""
    start: datetime | None = None
    """The time of the first sample, without a zone if the file names none."""
    notes: list[str] = field(default_factory=list)
    """What the reader chose, for standard error. Reading to the end may add notes on gaps and skipped lines."""
    log: Log | None = None
    """Set when the recording is one of our logs."""
    progress: float = 0.0
    """The share of the file that `blocks` has read, or 0 when the size is unknown."""

    def blocks(self) -> Iterator[Block]:
        """The samples from the beginning, in blocks of any length. A pipe can be read only once."""
        for block, progress in self.read():
            self.progress = progress
            yield block

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def engine_settings(self, profile: str | None = None) -> EngineSettings:
        """A log's own settings or the defaults, with another profile if one is given."""
        settings = self.log.engine_settings if self.log else EngineSettings()
        return replace(settings, profile=profile) if profile else settings


def to_block(channels: Iterable[Floats]) -> Block:
    """From the waveform, or the infrared and then the red one."""
    ir, *red = (np.where(np.abs(channel) < LARGEST_SAMPLE, channel, np.nan) for channel in channels)
    return Block(ir, red[0] if red else None)


def check_rate(rate_hz: float, origin: str) -> None:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(f"{origin} {rate_hz:g} Hz; a waveform needs {LOWEST_RATE_HZ:g} to {HIGHEST_RATE_HZ:g} Hz")
