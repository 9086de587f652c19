"""Cross-validates the ECG model by record, then rebuilds the shipped one from all of them.

python -m tools.ecg.train [--data DIR] [--rival-python PYTHON]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # the same sums in the same order

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import click
import numpy as np

from edge.lab.ecg.analysis import PIECE_S, read_ecg
from edge.lab.ecg.model import SHIPPED, Model, WaveModel
from edge.lab.signal import Signal
from tools.ecg.data import distort, excerpt, ragged, read_ludb, read_mitdb
from tools.ecg.report import PACED, ask_rival, print_beats, print_waves
from tools.ecg.splice import Donor, cut_beats, splice
from tools.ecg.synthetic import Marked
from tools.ecg.train_beats import Beats, study_beats, train_beats
from tools.ecg.train_waves import Lesson, ludb_strips, mitdb_strips, study, synthetic_strips, train_waves

FOLDS = 4
Item = TypeVar("Item")


@dataclass
class Fold:
    """Some of the records. Spliced patients borrow only from their own fold, so they too are held out with it."""

    ludb: dict[str, list[Marked]]
    mitdb: dict[str, list[Marked]]

    @cached_property
    def donors(self) -> tuple[list[Donor], list[Donor]]:
        strips = [leads[index] for leads in self.ludb.values() for index in (0, 0, 1, 2, 3, 6)]
        strips += [excerpt(leads[0], start_s, 30) for leads in self.mitdb.values() for start_s in range(0, 1700, 200)]
        normal = (cut_beats(strip, "N") for strip in strips)
        ectopic = (cut_beats(lead, "V") for leads in self.mitdb.values() for lead in leads)
        return list(filter(None, normal)), [donor for donor in ectopic if donor and len(donor.ventricular) > 10]

    def wave_lessons(self, random: np.random.Generator) -> list[Lesson]:
        strips = [strip for leads in self.ludb.values() for strip in ludb_strips(leads, random)]
        strips += [strip for leads in self.mitdb.values() for strip in mitdb_strips(leads, random)]
        strips += [distort(ragged(splice(*self.donors, random, 18), random), random, roughness=1) for _ in range(110)]
        return [study(strip) for strip in strips]

    def beat_lessons(self, waves: WaveModel, random: np.random.Generator) -> list[Beats]:
        return list(filter(None, (study_beats(strip, waves, weight) for strip, weight in self._beat_strips(random))))

    def _beat_strips(self, random: np.random.Generator) -> Iterator[tuple[Marked, float]]:
        """With weights that keep a few long records from drowning out many short ones."""
        for leads in self.ludb.values():
            yield from ((leads[index], 3) for index in (0, 2))
        for name, (first, second) in self.mitdb.items():
            if name.removeprefix("mitdb ") not in PACED:
                for start_s in np.arange(0, first.span_s[1] - PIECE_S, PIECE_S):
                    yield excerpt(first, start_s, PIECE_S), 0.6
                    yield excerpt(second, start_s, PIECE_S / 3), 0.5
        for _ in range(200):
            yield distort(splice(*self.donors, random, random.uniform(10, 70)), random, random.random()), 1


def read_folds(data: Path) -> list[Fold]:
    ludb, mitdb = (sorted(data.glob(f"{name}/*.hea")) for name in ("ludb", "mitdb"))
    if min(len(ludb), len(mitdb)) < 2 * FOLDS:
        raise click.UsageError(f"{data} needs the folders ludb and mitdb, each with at least {2 * FOLDS} records")
    return [
        Fold(
            {f"ludb {header.stem}": read_ludb(header) for header in ludb[first::FOLDS]},
            {f"mitdb {header.stem}": read_mitdb(header) for header in mitdb[first::FOLDS]},
        )
        for first in range(FOLDS)
    ]


def without(groups: list[list[Item]], left_out: int | None) -> list[Item]:
    return [item for index, group in enumerate(groups) if index != left_out for item in group]


def train(folds: list[Fold], seed: int) -> list[Model]:
    """A model without each fold, and last one from all of them."""
    random, left_out = np.random.default_rng(seed), [*range(len(folds)), None]
    lessons = [fold.wave_lessons(random) for fold in folds] + [list(map(study, synthetic_strips(random)))]
    waves = [train_waves(without(lessons, index), random) for index in left_out]
    beats = [fold.beat_lessons(model, random) for fold, model in zip(folds, waves, strict=False)]
    return [
        Model(model, train_beats(without(beats, index), random)) for model, index in zip(waves, left_out, strict=True)
    ]


@click.command(help=__doc__.splitlines()[0])
@click.option("--data", type=Path, default="../shared/data", envvar="PULSERIDGE_DATA", help="Holds ludb and mitdb.")
@click.option("--out", type=Path, default=SHIPPED, help="Where to write the model.  [default: over the shipped one]")
@click.option("--seed", default=0)
@click.option("--rival-python", default=sys.executable, help="A Python that has NeuroKit2.")
def main(data: Path, out: Path, seed: int, rival_python: str) -> None:
    folds = read_folds(data)
    *held_out, final = train(folds, seed)
    final.save(out)
    found = {
        name: read_ecg(Signal.bridged(leads[0].samples, leads[0].rate_hz), model)
        for fold, model in zip(folds, held_out, strict=True)
        for name, leads in (fold.ludb | fold.mitdb).items()
    }
    ludb = {name: leads[0] for fold in folds for name, leads in fold.ludb.items()}
    mitdb = {name: leads[0] for fold in folds for name, leads in fold.mitdb.items()}
    methods = {"Pulseridge": found} | ask_rival(rival_python, ludb | mitdb)
    print_waves(ludb, methods)
    print_beats(dict(sorted(mitdb.items())), methods)
    print(f"\n{sum(os.times()[:4]):.0f} CPU seconds")


if __name__ == "__main__":
    main()
