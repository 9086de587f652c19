import json
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest

from edge.cli.main import main


@dataclass
class Outcome:
    exit_code: int
    records: list[dict]
    errors: str
    folder: Path

    @property
    def vitals(self):
        return {round(record["t"]): record for record in self.records if record["type"] == "vitals"}

    def ended(self, kind):
        """The finished events of a kind, by name."""
        events = [record for record in self.records if record.get("kind") == kind and record["end"] is not None]
        return {event["detail"]["name"]: event for event in events}


@pytest.fixture
def simulate(tmp_path, capfd):
    """Runs `pulseridge run --sim` at full speed. A scenario of several lines is the text of a file."""

    def simulate(scenario, duration_s, *arguments):
        if "\n" in str(scenario):
            (tmp_path / "scenario.toml").write_text(scenario)
            scenario = tmp_path / "scenario.toml"
        command = ["run", "--sim", scenario, "--speed", "max", "--duration", duration_s, "--jsonl"]
        exit_code = main([*map(str, [*command, "--data-dir", tmp_path / "logs", *arguments])])
        output, errors = capfd.readouterr()
        return Outcome(exit_code, [json.loads(line) for line in output.splitlines()], errors, tmp_path / "logs")

    return simulate


@pytest.fixture
def start(tmp_path):
    """Starts `pulseridge run --sim` as a process of its own."""
    processes, timers = [], []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "edge", "run", "--data-dir", tmp_path / "logs", "--sim", *arguments]
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        processes.append(subprocess.Popen([*map(str, command)], cwd=Path(__file__).parents[2], **options))
        timers.append(threading.Timer(120, processes[-1].kill))  # so that a failing test cannot wait for ever
        timers[-1].start()
        return processes[-1]

    yield start
    for process, timer in zip(processes, timers, strict=True):
        timer.cancel()
        process.kill()
        process.communicate()
