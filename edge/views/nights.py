"""The logs in the data folder and their reports, for the live page."""

import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.errors import PulseridgeError
from edge.records.log import LogEntry, list_logs
from edge.records.summary import format_duration

LOWEST_PRIORITY = 19


class Nights:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir.absolute()
        self._one_report = asyncio.Lock()
        self._one_listing = asyncio.Lock()
        self._last_report: tuple[object, bytes] = (None, b"")

    async def listing(self) -> list[dict[str, Any]]:
        """The newest first."""
        async with self._one_listing:
            return [_describe(entry) for entry in reversed(await asyncio.to_thread(self._entries))]

    async def report(self, name: str) -> bytes | None:
        """The report of the log called `name`, or None. The name is only ever looked up, never made into a path."""
        async with self._one_report:
            path = (await asyncio.to_thread(self._logs)).get(name)
            if path is None:
                return None
            edition = await asyncio.to_thread(_edition, path)
            if self._last_report[0] != edition:
                self._last_report = edition, await _make_report(path)
            return self._last_report[1]

    def _logs(self) -> dict[str, Path]:
        return {path.name: path for path in self._data_dir.glob("*.db") if path.is_file() and not path.is_symlink()}

    def _entries(self) -> list[LogEntry]:
        own = self._logs()
        return [entry for entry in list_logs(self._data_dir) if entry.path.name in own]


def _describe(entry: LogEntry) -> dict[str, Any]:
    start, is_readable = entry.start, entry.status != "unreadable"
    facts = [format_duration(entry.duration_s)] if is_readable else []
    facts += [f"{entry.alarms} alarm{'s' * (entry.alarms != 1)}"] if entry.alarms else []
    facts += [entry.status] if entry.status != "complete" else []
    facts += ["simulated"] if entry.simulated else []
    facts += ["clock not set"] if start and not entry.clock_synchronised else []
    return {
        "name": entry.path.name,
        "title": f"{start:%a} {start.day} {start:%b %Y, %H:%M}" if start else entry.path.name,
        "summary": " · ".join(facts),
        "is_readable": is_readable,
    }


def _edition(log: Path) -> object:
    """Changes whenever the log does. A log being written grows in its write-ahead file."""
    marks = [log.name, log.stat().st_mtime_ns, log.stat().st_size]
    with suppress(FileNotFoundError):
        ahead = log.with_name(f"{log.name}-wal").stat()
        marks += [ahead.st_mtime_ns, ahead.st_size] if ahead.st_size else []
    return marks


async def _make_report(log: Path) -> bytes:
    """In a process of its own at low priority: on a thread it would hold the monitor's interpreter lock."""
    command = (sys.executable, "-P", "-m", "edge", "report", str(log), "--out", "-")
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe)
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, LOWEST_PRIORITY)
        page, complaints = await process.communicate()
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate()
        raise
    if process.returncode:
        lines = complaints.decode(errors="replace").replace(str(log), log.name).splitlines() or ["it was stopped"]
        raise PulseridgeError(f"The report could not be made: {lines[-1].removeprefix('pulseridge: ')}")
    return page
