"""Trains the two models that compete for each beat."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from edge.lab.ecg.beats import FEWEST_BEATS, condense, observe_beats
from edge.lab.ecg.lead import band_limit
from edge.lab.ecg.model import BeatModels, Mixture, WaveModel
from edge.lab.ecg.observations import Rows
from edge.lab.ecg.waves import PEAK, QRS, find_waves
from edge.lab.transform import Flags, Floats
from tools.ecg.network import fit, odds_gradient
from tools.ecg.score import match
from tools.ecg.synthetic import Marked

COMPONENTS = 3
DRAWN_BEATS = 20_000


@dataclass(frozen=True)
class Beats:
    rows: Rows
    ventricular: Flags
    weights: Floats


def study_beats(strip: Marked, waves: WaveModel, weight: float) -> Beats | None:
    """The labelled beats as a wave model finds them. It must not know the strip, or its marks would be too good."""
    lead = band_limit(strip.samples, strip.rate_hz)
    marks = find_waves(lead, waves)
    if len(marks) < FEWEST_BEATS:
        return None
    true, found = match(strip.qrs[:, PEAK], marks[:, QRS, PEAK])
    labels = np.array(list(strip.labels), str)[true]
    return Beats(observe_beats(lead, marks)[found], labels == "V", weight * (labels != "?"))


def train_beats(lessons: list[Beats], random: np.random.Generator) -> BeatModels:
    rows, ventricular, weights = (np.concatenate([vars(beats)[name] for beats in lessons]) for name in vars(lessons[0]))
    targets = ventricular[:, None]
    summary = fit(rows, targets, odds_gradient, random, steps=3000, widths=(48, 24), decay=0.3, weights=weights)
    drawn = random.choice(len(rows), DRAWN_BEATS, p=weights / weights.sum())
    seen, ventricular = condense(rows[drawn], summary), ventricular[drawn]
    return BeatModels(summary, *(_fit_mixture(seen[kind], kind.mean(), random) for kind in (~ventricular, ventricular)))


def _fit_mixture(rows: Floats, share: float, random: np.random.Generator) -> Mixture:
    mixture = GaussianMixture(COMPONENTS, reg_covar=3e-3, max_iter=40, random_state=random.integers(2**31))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        mixture.fit(rows)
    return Mixture(share * mixture.weights_, mixture.means_, mixture.covariances_)
