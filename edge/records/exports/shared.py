"""What the exports have in common."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from edge.errors import InputError
from edge.records.log import Log
from edge.records.summary import Summary
from edge.vitals.types import Block, Event, Floats, Vitals

BLOCK_S = 300


@dataclass(frozen=True)
class Job:
    log: Log
    start: datetime
    """With a zone."""
    on_progress: Callable[[float], None] = lambda share: None

    @property
    def seconds(self) -> int:
        return math.ceil(self.log.duration_s)

    def vitals(self) -> Iterator[Vitals]:
        for vitals in self.log.vitals():
            self.on_progress(vitals.t / self.seconds)
            yield vitals

    def readings(self, names: Sequence[str]) -> Floats:
        """A row for each name and a column for each second, with what was shown at its end, or NaN."""
        values = np.full((len(names), self.seconds), np.nan)
        for vitals in self.log.vitals():
            if 0 <= (second := round(vitals.t) - 1) < self.seconds:
                values[:, second] = [getattr(vitals, name) for name in names]
        return values

    def blocks(self) -> Iterator[Block]:
        """The samples in whole seconds, with NaN for those that are lost, faulty or past the end."""
        for first_s in range(0, self.seconds, BLOCK_S):
            self.on_progress(first_s / self.seconds)
            yield self.log.samples(first_s, min(first_s + BLOCK_S, self.seconds))

    def events(self) -> list[Event]:
        return Summary(self.log.events()).events()

    def require_year(self, first: int, last: int, format_name: str) -> None:
        if not first <= self.start.year <= last:
            raise InputError(
                f"the log starts in {self.start.year} and {format_name} holds only {first} to {last}; "
                "give the true time with --start"
            )


def channels(block: Block) -> list[Floats]:
    """Red, if there is any, and then infrared."""
    return [block.ir] if block.red is None else [block.red, block.ir]
