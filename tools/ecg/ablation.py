"""Measures what the observations beyond the paper's add: a short training on each half of ludb, scored on the other.

python -m tools.ecg.ablation DIR
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.lab.ecg.analysis import read_ecg
from edge.lab.ecg.model import shipped_model
from edge.lab.signal import Signal
from tools.ecg.data import LUDB_LEADS, read_ludb
from tools.ecg.report import print_waves
from tools.ecg.train_waves import study, train_waves

COLUMNS = {"descriptors and phase sign": 6, "all observations": None}


def main(data: Path) -> None:
    records = {header.stem: read_ludb(header) for header in sorted(data.glob("ludb/*.hea"))}
    halves = list(records)[::2], list(records)[1::2]
    found: dict[str, dict] = {method: {} for method in COLUMNS}
    for known, unknown in (halves, halves[::-1]):
        lessons = [study(lead) for name in known for lead in records[name][: len(LUDB_LEADS)]]
        for method, columns in COLUMNS.items():
            model = replace(shipped_model(), waves=train_waves(lessons, np.random.default_rng(0), columns, effort=0.3))
            for name in unknown:
                lead = records[name][0]
                found[method][name] = read_ecg(Signal.bridged(lead.samples, lead.rate_hz), model)
    print_waves({name: leads[0] for name, leads in records.items()}, found)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
