"""Chooses the reader for a file."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge.errors import InputError
from edge.records.recording import Recording, Request
from edge.vitals.types import Block

if TYPE_CHECKING:
    from edge.records.channels import Channel

_EDF_HEADER = re.compile(rb"(0 {7}|\xffBIOSEMI).{160}\d\d.\d\d.\d\d\d\d.\d\d.\d\d", re.DOTALL)


def open_recording(
    path: Path | str,
    *,
    rate_hz: float | None = None,
    channel: str | None = None,
    red: str | None = None,
    ir: str | None = None,
    pick: "Callable[[Sequence[Channel]], Channel] | None" = None,
) -> Recording:
    """Open a text table, a WFDB record, an EDF or BDF file, a log, or standard input as "-".

    The rate and the channels come from the file unless given. A channel is a name, or a number from 1.
    For a signal other than the pulse waveform, `pick` chooses among the channels instead.
    Raises `InputError`, here or while reading, for a file that is unreadable or leaves something open to guessing.
    """
    request = Request(rate_hz, channel, red, ir, pick)
    name = "standard input" if str(path) == "-" else str(path)
    with _naming(name):
        recording = _open(None if str(path) == "-" else Path(path), request)
    read = recording.read

    def read_and_count_gaps() -> Iterator[tuple[Block, float]]:
        lost = 0
        with _naming(name):
            for block, progress in read():
                lost += int(np.isnan(block.ir if block.red is None else block.ir + block.red).sum())
                yield block, progress
        if lost:
            cause = ", counting the sensor's warm-up and gain changes" if recording.log else ""
            recording.note(f"gaps take up {lost / recording.rate_hz:.6g} s{cause}")

    recording.read = read_and_count_gaps
    return recording


def _open(path: Path | None, request: Request) -> Recording:
    # Late, because the monitor imports this package for its log alone.
    from edge.records.signals import open_edf, open_log, open_wfdb
    from edge.records.text.table import open_table

    if path is None:
        return open_table(None, request)
    if path.is_dir():
        raise InputError("this is a folder; name a file in it")
    if path.suffix == ".db":
        return open_log(path, request)
    header = path.with_suffix(".hea") if path.suffix in (".hea", ".dat") else path.with_name(f"{path.name}.hea")
    if header.is_file() and (path.suffix == ".dat" or path == header or not path.exists()):
        return open_wfdb(header, request)
    if path.is_file():
        with path.open("rb") as file:
            beginning = file.read(256)
        if beginning.startswith(b"SQLite format 3\0"):
            return open_log(path, request)
        if _EDF_HEADER.match(beginning):
            return open_edf(path, request)
    return open_table(path, request)


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).removeprefix("cannot read ").startswith((f"{name} is ", f"{name}: ")):
            raise
        raise InputError(f"{name}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
