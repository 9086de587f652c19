"""Labelled real recordings: folders of NAME.csv with NAME.json, as tools/score.py reads them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge.vitals.types import Floats

FOLDS = 5


@dataclass(frozen=True)
class Labelled:
    path: Path
    reference: dict[str, Any]
    fold: int
    """All of one patient's recordings share a fold."""

    def read(self) -> tuple[Floats, float]:
        """The waveform and its rate in Hz."""
        times_s, waveform = np.loadtxt(self.path, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
        return waveform, round((len(times_s) - 1) / (times_s[-1] - times_s[0]))


def find_labelled(folders: list[Path]) -> list[Labelled]:
    found = []
    for folder in folders:
        references = {path: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))}
        if not references:
            raise SystemExit(f"{folder}: no NAME.json references")
        patients = sorted({str(reference["patient"]) for reference in references.values()})
        for path, reference in references.items():
            fold = patients.index(str(reference["patient"])) % FOLDS
            found.append(Labelled(path.with_suffix(".csv"), reference, fold))
    return found
