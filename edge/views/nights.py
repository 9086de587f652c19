"""The logs in the data folder and their reports, for the live page."""

import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.errors import PulseridgeError

LOWEST_PRIORITY = 19


class Nights:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir.absolute()
        self._one_at_a_time = asyncio.Lock()
        self._last_report: tuple[object, bytes] = (None, b"")

    async def listing(self) -> list[dict[str, Any]]:
        return [{"name": name} for name in await asyncio.to_thread(self._logs)]

    async def report(self, name: str) -> bytes | None:
        """The report of the log called `name`, or None. The name is only ever looked up, never made into a path."""
        async with self._one_at_a_time:
            path = (await asyncio.to_thread(self._logs)).get(name)
            if path is None:
                return None
            edition = await asyncio.to_thread(_edition, path)
            if self._last_report[0] != edition:
                self._last_report = edition, await _make_report(path)
            return self._last_report[1]

    def _logs(self) -> dict[str, Path]:
        return {path.name: path for path in self._data_dir.glob("*.db") if path.is_file() and not path.is_symlink()}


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
