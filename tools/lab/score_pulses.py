"""Errors of `lab pulses` against the marks of ppg-bp, with its settings chosen again inside each fold.

python -m tools.lab.score_pulses DATA_DIR
"""

import argparse
import csv
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from edge.lab.pulses import TUNINGS, Method, Tuning, read_pulses
from edge.lab.signal import Signal, read_signal
from edge.lab.transform import Flags, Floats
from edge.records import open_recording

LANDMARKS = ("onset", "peak", "notch")
SAME_BEAT_MS = 100
MISS_MS = 50
"""What a missed landmark costs when settings are chosen."""
FOLDS = 5
# A kink's place depends on its scale and on `bend_left` together, so those are tried in pairs.
CHOICES = (
    [{"onset_hz": hz} for hz in (5, 6.5, 8, 11, 15)],
    [{"peak_hz": hz} for hz in (5, 7, 9, 12, 15)],
    [{"notch_hz": hz, "bend_left": left} for hz in (5, 6.5, 8, 11) for left in (0.3, 0.5, 0.7, 0.9)],
    [{"ejection_s": seconds} for seconds in (0.3, 0.34, 0.38, 0.42, 0.46)],
)
FIRST_GUESS = Tuning(11, 12, 6.5, 0.5, 0.34)


def read_marks(path: Path) -> dict[str, Floats]:
    with path.open() as file:
        rows = csv.DictReader(file)
        return {row["segment"]: np.array([float(row[f"{name}_ms"] or "nan") for name in LANDMARKS]) for row in rows}


def find_errors_ms(signals: list[Signal], marks_ms: Floats, method: Method, tuning: Tuning) -> Floats:
    """A row a person; NaN for a miss. The marks only say afterwards which of the beats found is compared."""
    errors_ms = np.full(marks_ms.shape, np.nan)
    for row, signal in enumerate(signals):
        for pulse in read_pulses(signal, method, tuning=tuning):
            error_ms = 1000 * np.array([pulse.onset_s, pulse.peak_s, pulse.notch_s], float) - marks_ms[row]
            if abs(error_ms[1]) < SAME_BEAT_MS:
                errors_ms[row] = error_ms
    return errors_ms


def choose(errors_of: Callable[[Tuning], Floats], training: Flags) -> Tuning:
    def cost(tuning: Tuning) -> float:
        return np.nan_to_num(np.abs(errors_of(tuning)[training]), nan=MISS_MS).mean()

    best, before = FIRST_GUESS, np.inf
    while cost(best) < before:
        before = cost(best)
        for changes in CHOICES:
            best = min((replace(best, **change) for change in changes), key=cost)
    return best


def describe(errors_ms: Floats) -> str:
    found, mean_ms = np.isfinite(errors_ms).mean(axis=0), np.nanmean(np.abs(errors_ms), axis=0)
    return "  ".join(
        f"{name} {ms:.1f} ms ({share:.1%})" for name, ms, share in zip(LANDMARKS, mean_ms, found, strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_dir", type=Path)
    folder = parser.parse_args().data_dir / "ppg-bp"
    marks, second = (read_marks(folder / f"fiducials_{annotator}.csv") for annotator in ("MG", "PC"))
    signals = [read_signal(open_recording(folder / f"{segment}.txt", rate_hz=1000)) for segment in marks]
    marks_ms = np.array(list(marks.values()))
    people = np.unique([segment.split("_")[0] for segment in marks], return_inverse=True)[1]
    print(f"{people.max() + 1} people: mean absolute error against MG (share found)")
    print(f"{'annotator PC':24}", describe(np.array([second[segment] for segment in marks]) - marks_ms))
    for method, shipped in TUNINGS.items():
        errors_of = cache(partial(find_errors_ms, signals, marks_ms, method))
        held_out_ms = np.empty_like(marks_ms)
        for fold in range(FOLDS):
            test = people % FOLDS == fold
            held_out_ms[test] = errors_of(choose(errors_of, ~test))[test]
        print(f"{method + ', cross-validated':24}", describe(held_out_ms))
        print(f"{'':24}", choose(errors_of, people >= 0), "suits everyone best")
        print(f"{method + ', as shipped':24}", describe(errors_of(shipped)))


if __name__ == "__main__":
    main()
