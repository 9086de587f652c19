"""Runs the monitor through a simulated day of random faults, and checks that nothing was lost and nothing grew.

    python -m tools.soak [--hours 25] [--seed 0]

The default goes past 24 hours, where one log hands over to the next. Linux only.
"""

import argparse
import contextlib
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from edge.records.log import Log
from edge.sim.scenario import Fault, FaultKind
from edge.vitals import Engine, Vitals

READINGS = ("state", "pulse_bpm", "spo2_pct", "breath_rate_bpm")
BRIEF = {FaultKind.BROWN_OUT, FaultKind.LATE_READ, FaultKind.ACQUISITION_DIES, FaultKind.ACQUISITION_HANGS}
BRIEF |= {FaultKind.REGISTER_UPSET, FaultKind.BUTTON}  # a long press would end the run
RECOVERY_S = 30
GROWTH_MB = 3.0
PATIENT = """
[patient]
pulse_bpm = [[0, 70], [20000, 55], [40000, 95], [60000, 60], [90000, 80]]
breath_bpm = [[0, 15], [30000, 11], [50000, 22], [90000, 14]]
"""


@dataclass
class Run:
    exit_code: int = 0
    errors: str = ""
    readings: list[tuple[object, ...]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    begun: Counter[str] = field(default_factory=Counter)
    ended: Counter[str] = field(default_factory=Counter)
    memory_mb: dict[str, list[float]] = field(default_factory=lambda: {"monitor": [], "sampler": []})


def random_faults(duration_s: int, every_s: float, seed: int) -> list[Fault]:
    """Every kind comes once before any comes twice. They overlap as chance has it."""
    rng, kinds, faults = random.Random(seed), list(FaultKind), []
    for index in range(round(duration_s / every_s)):
        if index % len(kinds) == 0:
            kinds = rng.sample(kinds, len(kinds))
        kind = kinds[index % len(kinds)]
        for_s = None if kind in BRIEF else round(min(every_s, 300) ** rng.random(), 2)
        faults.append(Fault(kind, round(rng.uniform(0, duration_s - (for_s or 0) - 2 * RECOVERY_S), 2), for_s))
    return faults


def as_scenario(faults: list[Fault]) -> str:
    tables = (
        f'[[faults]]\nkind = "{fault.kind}"\nat_s = {fault.at_s}\n' + (f"for_s = {fault.for_s}\n" * bool(fault.for_s))
        for fault in faults
    )
    return PATIENT + "".join(tables)


def resident_mb(pid: int | str) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def run_monitor(folder: Path, duration_s: int) -> Run:
    command = [sys.executable, "-m", "edge", "run", "--sim", str(folder / "soak.toml"), "--speed", "max", "--jsonl"]
    command += ["--duration", str(duration_s), "--data-dir", str(folder), "--display", "terminal"]
    run = Run()
    with (
        (folder / "errors.txt").open("w") as errors,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors) as monitor,
    ):
        for record in map(json.loads, monitor.stdout or ()):
            if record["type"] == "event":
                name = (record["detail"] or {}).get("name", "")
                (run.begun if record["end"] is None else run.ended)[f"{record['kind']} {name}".strip()] += 1
            elif record["type"] == "vitals":
                run.seconds.append(record["t"])
                run.readings.append(tuple(record[name] for name in READINGS))
                if record["t"] % (duration_s // 100) == 0:
                    with contextlib.suppress(OSError, IndexError):  # between two samplers, or after the end
                        pid = monitor.pid
                        sampler = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0]
                        run.memory_mb["sampler"].append(resident_mb(sampler))
                        run.memory_mb["monitor"].append(resident_mb(pid))
    run.exit_code, run.errors = monitor.returncode, (folder / "errors.txt").read_text()
    return run


def compare_logs(folder: Path, run: Run) -> tuple[int, int]:
    """The live readings that no log holds, and the logged ones that their own samples do not reproduce."""
    missing, differing, first_start = set(range(len(run.readings))), 0, None
    for path in sorted(folder.glob("*.db")):
        with Log(path) as log:
            assert log.start
            first_start = first_start or log.start
            origin_s = round((log.start - first_start).total_seconds())
            engine = Engine(log.rate_hz, log.engine_settings)
            replayed = (r for block in log.blocks() for r in engine.process(block) if isinstance(r, Vitals))
            for vitals, again in zip(log.vitals(), replayed, strict=True):
                differing += vitals != again
                index = origin_s + round(vitals.t) - 1
                if run.readings[index] == tuple(getattr(vitals, name) for name in READINGS):
                    missing.discard(index)
    return len(missing), differing


def slow_recoveries(run: Run, faults: list[Fault]) -> list[float]:
    """The ends of faults that were followed by a calm spell with no pulse in it."""
    return [
        end_s
        for end_s in (fault.end_s for fault in faults)
        if not any(other.at_s < end_s + RECOVERY_S and other.end_s > end_s for other in faults)
        and not any(pulse for _, pulse, *_ in run.readings[int(end_s) + 5 : int(end_s) + RECOVERY_S])
    ]


def soak(folder: Path, duration_s: int, faults: list[Fault]) -> list[tuple[bool, str]]:
    """Each check, with whether it passed."""
    (folder / "soak.toml").write_text(as_scenario(faults))
    run = run_monitor(folder, duration_s)
    if run.exit_code or "Traceback" in run.errors:
        return [(False, f"exit code {run.exit_code}: {run.errors[max(0, run.errors.find('Traceback')) :][:2000]}")]
    missing, differing = compare_logs(folder, run)
    slow = slow_recoveries(run, faults)
    shown = sum(reading[1] is not None for reading in run.readings) / duration_s
    checks = [
        (True, f"no unhandled exception in {duration_s / 3600:.3g} h with {len(faults)} faults"),
        (run.seconds == list(range(1, duration_s + 1)), f"{len(run.seconds)} readings, one for each second"),
        (not missing, f"{missing} readings are missing from the logs"),
        (not differing, f"{differing} readings differ when the logs are replayed"),
        (
            not slow,
            f"{len(slow)} faults left no pulse for {RECOVERY_S} s {slow}; one was shown {shown:.1%} of the time",
        ),
        (run.begun.keys() == run.ended.keys(), f"{run.ended.total()} events of {len(run.ended)} sorts ended"),
    ]
    for process, sizes_mb in run.memory_mb.items():
        fifth = max(1, len(sizes_mb) // 5)
        early_mb, late_mb = statistics.median(sizes_mb[fifth : 2 * fifth]), statistics.median(sizes_mb[-fifth:])
        growth = f"the {process} held {early_mb:.1f} MB early and {late_mb:.1f} MB late, {max(sizes_mb):.1f} MB at most"
        checks.append((late_mb - early_mb < GROWTH_MB, growth))
    return checks


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=25)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--every", type=float, default=300, metavar="S", help="the mean time between faults")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="an empty folder for the scenario and the logs")
    options = parser.parse_args()
    duration_s = round(options.hours * 3600)
    faults = random_faults(duration_s, options.every, options.seed)
    with tempfile.TemporaryDirectory() as scratch:
        checks = soak(options.keep or Path(scratch), duration_s, faults)
    for passed, words in checks:
        print("ok    " if passed else "FAILED", words)
    return 0 if all(passed for passed, _ in checks) else 1


if __name__ == "__main__":
    sys.exit(main())
