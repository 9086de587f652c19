"""Smoothed class densities, Bayes' rule, and the decision of least risk."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from edge.errors import InputError, import_extra
from edge.lab.transform import Flags, Floats, Indices

FOLDS = 10
FEWEST_PEOPLE = 5
UNFAMILIAR_SD = 3.0
"""A case this far beyond the training cases, in any input, gets no answer."""
NO_ANSWER = -1


@dataclass(frozen=True)
class Cases:
    """One row of `points` a case. `labels` index `classes`, and `people` number who each case is from."""

    points: Floats
    labels: Indices
    people: Indices
    classes: tuple[str, ...]

    def __getitem__(self, rows: Indices | Flags) -> Self:
        return replace(self, points=self.points[rows], labels=self.labels[rows], people=self.people[rows])

    @property
    def weights(self) -> Floats:
        """Each person counts once in a class, however many cases they gave."""
        _, group, sizes = np.unique([self.people, self.labels], axis=1, return_inverse=True, return_counts=True)
        return 1 / sizes[group.ravel()]

    @property
    def head_counts(self) -> Indices:
        return np.array([np.unique(self.people[self.labels == label]).size for label in range(len(self.classes))])

    def folds(self) -> Iterator[tuple[Indices, Indices]]:
        """Rows to train on and rows to test on, with no person in both."""
        selection = import_extra("sklearn.model_selection", "lab")
        splitter = selection.StratifiedGroupKFold(min(FOLDS, self.head_counts.min()), shuffle=True, random_state=0)
        return ((train, test) for train, test in splitter.split(self.points, self.labels, self.people) if test.size)


@dataclass(frozen=True)
class Policy:
    """How to train and how to decide."""

    prevalence: Mapping[str, float] = field(default_factory=dict)
    """Classes not named share the rest as they do among the training people."""
    risks: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """The cost of (true class, answer). Unless given, a mistake costs 1 and a right answer 0."""
    sensitivity: tuple[str, float] | None = None
    """A class, and the share of its people to catch."""
    reduction: Literal["pca", "lda"] | None = None
    components: int | None = None

    def priors(self, cases: Cases) -> Floats:
        named = np.zeros(len(cases.classes))
        for name, share in self.prevalence.items():
            if not 0 < share < 1:
                raise InputError(f"the prevalence of {name!r} is {share:g}; it must be between 0 and 1")
            named[class_index(cases.classes, name)] = share
        rest, left = cases.head_counts * (named == 0), 1 - named.sum()
        if left <= 1e-9 if rest.any() else abs(left) > 0.011:
            raise InputError(f"the prevalences add up to {named.sum():g}; over all classes they must make 1")
        return named + left * rest / rest.sum() if rest.any() else named / named.sum()

    def risk_matrix(self, classes: tuple[str, ...]) -> Floats:
        matrix = 1 - np.eye(len(classes))
        for (truth, answer), cost in self.risks.items():
            matrix[class_index(classes, truth), class_index(classes, answer)] = cost
        return matrix


def class_index(classes: tuple[str, ...], name: str) -> int:
    if name not in classes:
        raise InputError(f"there is no class {name!r}; the classes are {', '.join(classes)}")
    return classes.index(name)


@dataclass(frozen=True)
class Classifier:
    classes: tuple[str, ...]
    limits: Floats
    """The lowest and the highest familiar value of each input."""
    centre: Floats
    projection: Floats
    """From centred inputs to the space of the densities."""
    points: Floats
    """The training cases, in that space."""
    labels: Indices
    weights: Floats
    bandwidths: Floats
    """The Gaussian kernel's width, for each class and axis."""
    priors: Floats
    risks: Floats
    threshold: tuple[int, float] | None = None
    """A class that is the answer from this probability up, and only then."""

    @classmethod
    def fit(cls, cases: Cases, policy: Policy) -> Self:
        if cases.head_counts.min() < 2:
            raise InputError(f"too few people are {cases.classes[cases.head_counts.argmin()]!r} to cross-validate")
        weights = cases.weights
        centre = np.average(cases.points, axis=0, weights=weights)
        spread = _spread(cases.points, weights)
        limits = np.array([cases.points.min(0) - UNFAMILIAR_SD * spread, cases.points.max(0) + UNFAMILIAR_SD * spread])
        varies = np.ptp(cases.points, axis=0) > 0
        if not varies.any():
            raise InputError("every input is the same in all the training cases")
        projection = np.eye(centre.size)[:, varies] / spread[varies]
        if policy.reduction:
            projection = projection @ _reduction((cases.points - centre) @ projection, cases, policy)
        points = (cases.points - centre) @ projection
        overall = _spread(points, weights)
        # Scott's rule, counting people. The floor is for a class that is all alike in something, such as sex.
        bandwidths = [
            np.maximum(_spread(points[cases.labels == label], weights[cases.labels == label]), 0.25 * overall)
            * count ** (-1 / (points.shape[1] + 4))
            for label, count in enumerate(cases.head_counts)
        ]
        return cls(
            cases.classes,
            limits,
            centre,
            projection,
            points,
            cases.labels,
            weights,
            np.array(bandwidths),
            policy.priors(cases),
            policy.risk_matrix(cases.classes),
            _threshold(cases, policy),
        )

    def project(self, inputs: Floats) -> Floats:
        return (inputs - self.centre) @ self.projection

    def log_densities(self, points: Floats, axes: slice = slice(None)) -> Floats:
        """A row for each projected point and a column for each class. Fewer `axes` give the marginal densities."""
        columns = []
        for label, widths in enumerate(self.bandwidths[:, axes]):
            own = self.labels == label
            squares = cdist(points / widths, self.points[own, axes] / widths, "sqeuclidean")
            mixture = logsumexp(-squares / 2, axis=1, b=self.weights[own] / self.weights[own].sum())
            columns.append(mixture - np.log(widths * np.sqrt(2 * np.pi)).sum())
        return np.column_stack(columns)

    def familiar(self, inputs: Floats) -> Flags:
        """For each input of each case. A missing one is not familiar."""
        return (inputs >= self.limits[0]) & (inputs <= self.limits[1])

    def probabilities(self, inputs: Floats) -> Floats:
        """Each class's probability for each case; NaN for a case that is unlike the training cases."""
        probabilities = np.full((len(inputs), len(self.classes)), np.nan)
        if (known := self.familiar(inputs).all(axis=1)).any():
            probabilities[known] = softmax(self.log_densities(self.project(inputs[known])) + np.log(self.priors), 1)
        return probabilities

    def decide(self, probabilities: Floats) -> Indices:
        risks = probabilities @ self.risks
        if self.threshold:
            label, least = self.threshold
            risks[:, label] = np.where(probabilities[:, label] >= least, -np.inf, np.inf)
        return np.where(np.isnan(probabilities[:, 0]), NO_ANSWER, risks.argmin(axis=1))


def cross_validate(cases: Cases, policy: Policy) -> tuple[Floats, Indices]:
    """Each case's probabilities and answer, from a classifier that has seen nothing of that person."""
    probabilities, answers = np.empty((cases.labels.size, len(cases.classes))), np.empty_like(cases.labels)
    for train, test in cases.folds():
        classifier = Classifier.fit(cases[train], policy)
        probabilities[test] = classifier.probabilities(cases.points[test])
        answers[test] = classifier.decide(probabilities[test])
    return probabilities, answers


def _spread(points: Floats, weights: Floats) -> Floats:
    return np.sqrt(np.average((points - np.average(points, axis=0, weights=weights)) ** 2, axis=0, weights=weights))


def _reduction(scores: Floats, cases: Cases, policy: Policy) -> Floats:
    most = np.linalg.matrix_rank(scores)
    if policy.reduction == "pca":
        pca = import_extra("sklearn.decomposition", "lab").PCA(svd_solver="full").fit(scores)
        return pca.components_[: min(policy.components or 2, most)].T
    # Shrinkage keeps it steady with few people, and the jitter keeps it solvable when an input splits them exactly.
    analysis = import_extra("sklearn.discriminant_analysis", "lab").LinearDiscriminantAnalysis
    jitter = 1e-6 * np.random.default_rng(0).standard_normal(scores.shape)
    axes = analysis(solver="eigen", shrinkage=0.1).fit(scores + jitter, cases.labels).scalings_
    axes = axes[:, : min(policy.components or most, most, len(cases.classes) - 1)]
    return axes / (scores @ axes).std(axis=0)


def _threshold(cases: Cases, policy: Policy) -> tuple[int, float] | None:
    """Set on people held out of training, because a density flatters the cases it was made from."""
    if not policy.sensitivity:
        return None
    name, share = policy.sensitivity
    label = class_index(cases.classes, name)
    chances = cross_validate(cases, replace(policy, sensitivity=None))[0][:, label]
    own = (cases.labels == label) & np.isfinite(chances)
    if not own.any():
        raise InputError(f"the {name!r} people are too unlike each other to set a sensitivity")
    order = np.argsort(chances[own])
    missed = np.cumsum(cases.weights[own][order])
    # A new person ranks below the k-th of n with chance k / (n + 1).
    allowed = np.searchsorted(missed, (1 - share) * (missed[-1] + 1) + 1e-9, "right") - 1
    return label, float(chances[own][order][max(allowed, 0)])
