"""Shows how the time and memory of `pulseridge lab ecg --json` grow with the length of a record.

python -m tools.ecg.bench
"""

import contextlib
import io
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import wfdb

from edge.cli.main import main
from tools.ecg.rhythm import Rhythm
from tools.ecg.synthetic import synthetic_ecg

RATE_HZ = 360
MINUTES = (1, 10, 30, 60)
"""The first only warms up."""


def cpu_seconds(minutes: int, folder: str) -> float:
    minute = synthetic_ecg(60, Rhythm(ventricular_share=0.1), rate_hz=RATE_HZ, noise=0.02).samples
    wfdb.wrsamp("ecg", RATE_HZ, ["mV"], ["II"], np.tile(minute, minutes)[:, None], fmt=["16"], write_dir=folder)
    began_s = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        if main(["lab", "ecg", str(Path(folder, "ecg")), "--json"]):
            raise SystemExit(errors.getvalue())
    return time.process_time() - began_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        cpu_seconds(MINUTES[0], folder)
        print("minutes  CPU s  a minute, over the first's  peak MB")
        first_s = 0.0
        for minutes in MINUTES[1:]:
            spent_s = cpu_seconds(minutes, folder)
            first_s = first_s or spent_s / minutes
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{minutes:7d} {spent_s:6.1f} {spent_s / minutes / first_s:27.2f} {peak_mb:8.0f}")
