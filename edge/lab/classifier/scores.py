"""Sensitivity, specificity and AUC, with 95 % intervals. Every figure counts people, not recordings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from edge.errors import InputError, import_extra
from edge.lab.classifier.bayes import FEWEST_PEOPLE, NO_ANSWER, Cases, Policy, cross_validate
from edge.lab.transform import Floats, Indices

Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


@dataclass(frozen=True)
class ClassScore:
    """One class against all the others."""

    people: int
    sensitivity: Estimate
    specificity: Estimate
    auc: Estimate


@dataclass(frozen=True)
class Evaluation:
    classes: dict[str, ClassScore]
    answered: int
    """The cases that got an answer, which are the ones scored."""
    confusion: Indices
    """Cases, by true class in rows and answer in columns."""
    curves: dict[str, tuple[Floats, Floats]]
    """Each class's ROC curve, as false and true positive rates."""


def evaluate(cases: Cases, policy: Policy) -> Evaluation:
    metrics = import_extra("sklearn.metrics", "lab")
    _require_people(cases, FEWEST_PEOPLE)
    probabilities, answers = cross_validate(cases, policy)
    answered = answers != NO_ANSWER
    cases, probabilities, answers = cases[answered], probabilities[answered], answers[answered]
    _require_people(cases, 1)
    scores, curves, weights = {}, {}, cases.weights
    for label, name in enumerate(cases.classes):
        own = cases.labels == label
        people, others = (np.unique(cases.people[side]).size for side in (own, ~own))
        false, true, _ = metrics.roc_curve(own, probabilities[:, label], sample_weight=weights)
        curves[name] = false, true
        scores[name] = ClassScore(
            people,
            share_estimate(np.average(answers[own] == label, weights=weights[own]), people),
            share_estimate(np.average(answers[~own] != label, weights=weights[~own]), others),
            auc_estimate(metrics.auc(false, true), people, others),
        )
    return Evaluation(scores, answers.size, metrics.confusion_matrix(cases.labels, answers), curves)


def share_estimate(share: float, people: int) -> Estimate:
    """Wilson's interval."""
    return _score_interval(share, lambda truth: truth * (1 - truth) / people)


def auc_estimate(auc: float, people: int, others: int) -> Estimate:
    """Newcombe's interval, on Hanley and McNeil's variance. Unlike a bootstrap it has width at an AUC of 1."""
    shared = (people + others) / 2 - 1

    def variance(truth: float) -> float:
        return truth * (1 - truth) * (1 + shared * ((1 - truth) / (2 - truth) + truth / (1 + truth))) / people / others

    return _score_interval(auc, variance)


def _score_interval(seen: float, variance: Callable[[float], float]) -> Estimate:
    """The true values under which what was seen is no surprise."""

    def surprise(truth: float) -> float:
        return (truth - seen) ** 2 - Z_95**2 * variance(truth)

    low = brentq(surprise, 0, seen - 1e-9) if seen > 1e-8 else 0.0
    high = brentq(surprise, seen + 1e-9, 1) if seen < 1 - 1e-8 else 1.0
    return Estimate(float(seen), low, high)


def _require_people(cases: Cases, fewest: int) -> None:
    if len(cases.classes) < 2:
        raise InputError(f"training needs two classes or more, and the labels give {len(cases.classes)}")
    for name, count in zip(cases.classes, cases.head_counts, strict=True):
        if count < fewest:
            raise InputError(f"class {name!r} has usable cases from {count} people; it needs at least {FEWEST_PEOPLE}")
