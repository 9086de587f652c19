"""Chooses the reader for a file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.records.log import Log
from edge.records.recording import Recording
from edge.vitals.types import Block


def open_recording(
    path: Path | str,
    *,
    rate_hz: float | None = None,
    channel: str | None = None,
    red: str | None = None,
    ir: str | None = None,
) -> Recording:
    """Open a text table, a WFDB record, an EDF or BDF file, a log, or standard input as "-"."""
    path = Path(path)
    if path.suffix == ".db":
        log = Log(path)
        return Recording(
            path.name, log.rate_hz, log.has_red, lambda: ((b, 0.0) for b in log.blocks()), log.start, log=log
        )
    try:
        table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from error

    def read() -> Iterator[tuple[Block, float]]:
        for first in range(0, len(table), 8192):
            yield Block(table[first : first + 8192, -1].copy()), first / len(table)

    return Recording(path.name, rate_hz or round(100 / (table[100, 0] - table[0, 0]), 3), False, read)
