"""Logs as files: their names, their side files, and whether a monitor is writing one."""

import contextlib
import fcntl
import os
import re
from collections.abc import Iterator
from pathlib import Path

# Logs are numbered, because the wall clock of a Pi cannot say which is the oldest.
_NAME = re.compile(r"log-(\d{6,})\.db")


def log_name(number: int) -> str:
    return f"log-{number:06d}.db"


def log_number(path: Path) -> int | None:
    """None for a log that someone has renamed, and for any other file."""
    match = _NAME.fullmatch(path.name)
    return int(match[1]) if match else None


def numbered_logs(folder: Path) -> dict[int, Path]:
    """The logs that the monitor manages, oldest first."""
    return dict(sorted((number, path) for path in folder.iterdir() if (number := log_number(path)) is not None))


def write_ahead_file(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def all_files(path: Path) -> list[Path]:
    return [path, write_ahead_file(path), path.with_name(f"{path.name}-shm")]


def size_bytes(path: Path) -> int:
    total = 0
    for file in all_files(path):
        with contextlib.suppress(FileNotFoundError):
            total += file.stat().st_size
    return total


def claim(path: Path) -> int:
    """Mark the log as being written until the returned descriptor closes, as it does when the process dies.

    The lock is on the write-ahead file: closing any descriptor of the database itself would drop SQLite's own locks.
    """
    descriptor = os.open(write_ahead_file(path), os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    return descriptor


def is_claimed(path: Path) -> bool:
    try:
        with write_ahead_file(path).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[int]:
    """Keep other monitors from numbering a log in the folder meanwhile. Gives the folder's descriptor."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield descriptor
    finally:
        os.close(descriptor)
