"""A folder of logs: listing it, and keeping it under its size cap."""

import contextlib
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from edge.errors import InputError
from edge.records.log import files
from edge.records.log.reader import Log


@dataclass(frozen=True)
class LogEntry:
    path: Path
    size_bytes: int
    status: str
    """`recording`, `complete`, `interrupted` (by a crash or a power cut) or `unreadable`."""
    start: datetime | None = None
    clock_synchronised: bool = False
    duration_s: float = 0.0
    alarms: int = 0
    simulated: bool = False
    problem: str | None = None
    """Why the log is unreadable."""


def list_logs(folder: Path) -> list[LogEntry]:
    """Every `*.db` file in the folder, oldest first. A folder that does not exist holds none."""
    try:
        paths = [path for path in folder.iterdir() if path.suffix == ".db"]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from error
    return [_describe(path) for path in sorted(paths, key=lambda path: (files.log_number(path) or 0, path.name))]


def _describe(path: Path) -> LogEntry:
    size_bytes = files.size_bytes(path)
    try:
        with Log(path) as log:
            status = "complete" if log.complete else "recording" if files.is_claimed(path) else "interrupted"
            alarms = {(e.start, (e.detail or {}).get("name")) for e in log.events() if e.kind == "alarm"}
            return LogEntry(
                path, size_bytes, status, log.start, log.clock_synchronised, log.duration_s, len(alarms), log.simulated
            )
    except InputError as error:
        return LogEntry(path, size_bytes, "unreadable", problem=str(error))


def remove_oldest(folder: Path, max_bytes: int) -> Iterator[Path]:
    """Remove logs until the rest fit, and yield each. Renamed logs and those being written are left alone."""
    sizes = {path: files.size_bytes(path) for path in files.numbered_logs(folder).values()}
    excess_bytes = sum(sizes.values()) - max_bytes
    for path, size_bytes in sizes.items():
        if excess_bytes > 0 and not files.is_claimed(path):
            for file in files.all_files(path):
                file.unlink(missing_ok=True)
            excess_bytes -= size_bytes
            yield path


def fold_interrupted(folder: Path) -> None:
    """Make each log that a crash left with a write-ahead file one file again, so that a copy of it is whole."""
    for path in files.numbered_logs(folder).values():
        if files.write_ahead_file(path).exists() and not files.is_claimed(path):
            with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path, timeout=0)) as database:
                fold(database)


def fold(database: sqlite3.Connection) -> None:
    # Unlike DELETE, this leaves no journal file that would keep readers out after a crash half way.
    database.execute("PRAGMA journal_mode = MEMORY")
