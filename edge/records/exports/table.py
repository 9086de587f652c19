"""A log as CSV: one of its tables, each row with its ISO time and its seconds from the start."""

import csv
import json
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from edge.records.exports.shared import Job, channels

Rows = Iterator[Sequence[object]]

READINGS = (
    "state",
    "pulse_bpm",
    "spo2_pct",
    "breath_rate_bpm",
    "breath_confidence",
    "breath_regularity",
    "perfusion_pct",
    "ratio",
    "quality",
    "reason",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(job: Job, path: Path, table: str = "readings") -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(TABLES[table](job))


def _readings(job: Job) -> Rows:
    yield "time", "t_s", *READINGS
    for vitals in job.vitals():
        yield _time(job, vitals.t), vitals.t, *(_inert(getattr(vitals, name)) for name in READINGS)


def _marks(job: Job, kind: str) -> Rows:
    yield "time", "t_s"
    yield from ((_time(job, mark.at), mark.at) for mark in job.log.marks() if mark.type == kind)


def _events(job: Job) -> Rows:
    yield "time", "t_s", "end_time", "duration_s", "kind", "name", "detail"
    for event in job.events():
        end = (None, None) if event.end is None else (_time(job, event.end), round(event.end - event.start, 3))
        detail = dict(event.detail or {})
        texts = event.kind, detail.pop("name", None), json.dumps(detail) if detail else None
        yield _time(job, event.start), event.start, *end, *map(_inert, texts)


def _samples(job: Job) -> Rows:
    yield "time", "t_s", *(("red", "ir") if job.log.has_red else ("pleth",))
    zone = job.start.isoformat(timespec="seconds")[len("YYYY-MM-DDThh:mm:ss") :]
    start = np.datetime64(job.start.replace(tzinfo=None), "us")
    first = 0
    for block in job.blocks():
        times_s = np.arange(first, min(first + len(block.ir), job.log.sample_count)) / job.log.rate_hz
        first += len(block.ir)
        stamps = np.datetime_as_string(start + np.rint(times_s * 1e6).astype("timedelta64[us]"), "ms").tolist()
        columns = [map(_sample, channel.tolist()) for channel in channels(block)]
        yield from zip((stamp + zone for stamp in stamps), times_s.round(6).tolist(), *columns, strict=False)


def _sample(value: float) -> float | None:
    return int(value) if value.is_integer() else value if value == value else None


def _time(job: Job, t: float) -> str:
    return (job.start + timedelta(seconds=t)).isoformat(timespec="milliseconds")


def _inert(cell: object) -> object:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


TABLES: dict[str, Callable[[Job], Rows]] = {
    "readings": _readings,
    "events": _events,
    "beats": lambda job: _marks(job, "beat"),
    "breaths": lambda job: _marks(job, "breath"),
    "samples": _samples,
}
