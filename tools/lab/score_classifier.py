"""Runs `lab train` on ppg-bp and mimic-perform, and saves no model.

python -m tools.lab.score_classifier DATA_DIR
"""

import argparse
import csv
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from edge.cli.main import main as pulseridge

WINDOW_S = 30
WINDOW_STARTS_S = range(0, 1200, 120)


def blood_pressure_rows(folder: Path) -> Iterator[dict[str, object]]:
    """Stage 1 and 2 hypertension against normal; prehypertension is left out."""
    with (folder / "subjects.csv").open() as file:
        for subject in csv.DictReader(file):
            if (stage := subject["Hypertension"]) != "Prehypertension":
                label, person = "normal" if stage == "Normal" else "hypertensive", subject["subject_ID"]
                for path in sorted(folder.glob(f"{person}_?.txt")):
                    yield {"file": path, "label": label, "person": person, "age": subject["Age(year)"], "rate_hz": 1000}


def fibrillation_rows(folder: Path) -> Iterator[dict[str, object]]:
    for path in sorted(folder.glob("*.hea")):
        label = "other" if "non_af" in path.name else "fibrillation"
        for start_s in WINDOW_STARTS_S:
            yield {"file": path, "label": label, "person": path.stem, "start_s": start_s, "duration_s": WINDOW_S}


def write_table(path: Path, rows: Iterable[dict[str, object]]) -> Path:
    rows = list(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_dir", type=Path)
    data_dir = parser.parse_args().data_dir.resolve()
    with tempfile.TemporaryDirectory() as folder:
        pressure = write_table(Path(folder, "ppg-bp.csv"), blood_pressure_rows(data_dir / "ppg-bp"))
        rhythm = write_table(Path(folder, "mimic-perform.csv"), fibrillation_rows(data_dir / "mimic-perform"))
        even = "--prevalence hypertensive 0.5"
        for table, options in (
            (pressure, even),
            (pressure, f"{even} --feature none --column age"),
            (pressure, f"{even} --column age"),
            (pressure, "--sensitivity hypertensive 0.95"),
            (rhythm, ""),
            (rhythm, "--feature pulse_variability_pct"),
        ):
            print(f"\n{table.name} {options}", flush=True)
            if status := pulseridge(["lab", "train", str(table), *options.split()]):
                raise SystemExit(status)


if __name__ == "__main__":
    main()
