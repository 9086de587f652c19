"""Retrain the breathing poll, and print its figures cross-validated by patient.

    python -m tools.poll.train ../shared/data/bidmc ../shared/data/marsh

Needs the `train` extra, about 8 GB and half an hour on two cores. It rewrites edge/vitals/poll.npz, and
tools/poll/folds.npz, which holds the polls that each leave out a fifth of the patients.
"""

import argparse
import multiprocessing
import os
from copy import deepcopy
from itertools import product
from pathlib import Path

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression

from edge.vitals.poll import CLOSE_BPM, WEIGHTS_FILE, Poll, Weights
from edge.vitals.settings import PROFILES
from edge.vitals.types import Floats
from tools.poll import evaluate
from tools.poll.examples import SPEEDS, Example, real_example, synthetic_example
from tools.poll.fit import fit
from tools.poll.network import Network
from tools.poll.recordings import FOLDS, Labelled, find_labelled

SYNTHETIC_PATIENTS = 2400
FIRST_UPDATES, FIRST_RATE = 12_000, 5e-3
LATER_UPDATES, LATER_RATE = 2_000, 2e-3
SYNTHETIC_SHARE = 0.5
CALIBRATION_SPEEDS = (1.0, 1.44)
"""The faster copy gives the calibration some children's rates."""


class Course:
    """Everything there is to learn from. Workers inherit it by fork."""

    recordings: list[Labelled]
    synthetic: list[Example]
    real: dict[tuple[Path, float], Example]
    start: Network
    seed: int


def learn_without(fold: int) -> tuple[Weights, Floats]:
    """The poll that saw all patients but this fold's, and its rows of (clues..., was close) on that fold."""
    pools, shares = [Course.synthetic], [SYNTHETIC_SHARE]
    folders = sorted({recording.path.parent for recording in Course.recordings})
    for folder, (speeds, share) in product(folders, [(SPEEDS[:1], 1 / 3), (SPEEDS[1:], 2 / 3)]):
        paths = [other.path for other in Course.recordings if other.fold != fold and other.path.parent == folder]
        pools.append([Course.real[key] for key in product(paths, speeds)])
        shares.append((1 - SYNTHETIC_SHARE) * share / len(folders))
    network = deepcopy(Course.start)
    fit(network, pools, shares, LATER_UPDATES, LATER_RATE, Course.seed + 1 + fold)
    weights = network.export()
    left_out = [recording.path for recording in Course.recordings if recording.fold == fold]
    return weights, np.array([row for key in product(left_out, CALIBRATION_SPEEDS) for row in trials(weights, key)])


def trials(weights: Weights, key: tuple[Path, float]) -> list[list[float]]:
    example = Course.real[key]
    poll = Poll(weights | {"calibration": np.zeros(4, np.float32)}, PROFILES["adult"].breath_bpm)
    verdicts = [poll.decide(features.astype(np.float32)) for features in example.features]
    return [
        [*verdict.clues, abs(verdict.rate_bpm - true_bpm) <= max(CLOSE_BPM, true_bpm / 20)]
        for verdict, true_bpm, time_s in zip(verdicts, example.rates_bpm[:, 0], example.times_s, strict=True)
        if time_s >= 25 and np.isfinite(true_bpm)
    ]


def calibrated(weights: Weights, rows: list[Floats]) -> Weights:
    table = np.concatenate([part for part in rows if len(part)])
    model = LogisticRegression(fit_intercept=False).fit(table[:, :-1], table[:, -1])
    return {name: values.astype(np.float16) for name, values in (weights | {"calibration": model.coef_[0]}).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="+", type=Path, help="folders of NAME.csv with NAME.json")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    workers = multiprocessing.get_context("fork").Pool

    Course.seed, Course.recordings = arguments.seed, find_labelled(arguments.sets)
    copies = list(product(Course.recordings, SPEEDS))
    print("Running the engine over the synthetic patients and the recordings", flush=True)
    with workers(arguments.jobs) as pool:
        first_seed = arguments.seed * SYNTHETIC_PATIENTS
        Course.synthetic = pool.map(synthetic_example, range(first_seed, first_seed + SYNTHETIC_PATIENTS), 8)
        keys = [(recording.path, speed) for recording, speed in copies]
        Course.real = dict(zip(keys, pool.starmap(real_example, copies, 2), strict=True))
    print("Learning from the synthetic patients", flush=True)
    Course.start = Network()
    fit(Course.start, [Course.synthetic], [1], FIRST_UPDATES, FIRST_RATE, arguments.seed)
    print("Learning from the real patients, fold by fold and then all together", flush=True)
    with workers(arguments.jobs) as pool:
        polls, rows = zip(*pool.map(learn_without, range(FOLDS + 1), 1), strict=True)

    *folds, shipped = (calibrated(polls[fold], [*rows[:fold], *rows[fold + 1 :]]) for fold in range(FOLDS + 1))
    np.savez_compressed(WEIGHTS_FILE, **shipped)
    evaluate.save_folds(folds, Course.recordings)
    evaluate.print_figures(evaluate.assess_all(Course.recordings, arguments.jobs))


if __name__ == "__main__":
    main()
