"""What `train` and `classify` share: reading the recording that a row of the table names."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from edge.errors import InputError

if TYPE_CHECKING:
    from edge.lab.classifier.table import Row
    from edge.lab.signal import Signal


def read_case(
    row: "Row", start_s: float, duration_s: float | None, rate_hz: float | None, channel: str | None, **pair: Any
) -> "Signal":
    """The row's own span, rate and channel come before the command's."""
    from edge.lab.signal import read_signal
    from edge.records import open_recording

    channel = row.cells.get("channel") or channel
    recording = open_recording(row.path, rate_hz=row.number("rate_hz", rate_hz), channel=channel, **pair)
    return read_signal(recording, row.number("start_s", start_s) or 0, row.number("duration_s", duration_s))


@contextlib.contextmanager
def blaming(row: "Row") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{row.place}: {error}" if row.place else str(error)) from error
