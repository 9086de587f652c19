"""The training cases as a scatter, the class densities, and what Bayes' rule makes of them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import softmax

from edge.lab.classifier.model import Model
from edge.lab.classifier.scores import Evaluation
from edge.lab.figures.canvas import new_figure, plain
from edge.lab.transform import Floats

MARKERS = "o^sDvP"


def draw_classes(model: Model, evaluation: Evaluation | None = None, inputs: Floats | None = None) -> Figure:
    """Along the two axes that part the classes best. `inputs` are new cases to mark."""
    classifier = model.classifier
    members = [classifier.labels == label for label in range(len(classifier.classes))]
    means = np.array([classifier.points[own].mean(axis=0) for own in members])
    best = np.argsort(-means.std(axis=0) / (classifier.points.std(axis=0) + 1e-300))[:2]
    names, scales, offsets = map(np.array, zip(*(_axis(model, axis) for axis in best), strict=True))
    shown = classifier.points[:, best] * scales + offsets
    across = shown[:, 1] if best.size > 1 else classifier.labels + np.linspace(-0.25, 0.25, len(shown))

    figure = new_figure(5.6)
    panels = figure.subplot_mosaic("SD;SP" if evaluation is None else "SD;RP")
    scatter, densities, chances = (panels[key] for key in "SDP")
    reach = 2 * classifier.bandwidths[:, best[0]].max()
    grid = np.linspace(classifier.points[:, best[0]].min() - reach, classifier.points[:, best[0]].max() + reach, 300)
    logs = classifier.log_densities(grid[:, None], slice(best[0], best[0] + 1))
    weighted, along = logs + np.log(classifier.priors), grid * scales[0] + offsets[0]
    for label, (name, own) in enumerate(zip(classifier.classes, members, strict=True)):
        colour, marker = f"C{label}", MARKERS[label % len(MARKERS)]
        scatter.scatter(shown[own, 0], across[own], 16, colour, marker=marker, alpha=0.7, label=plain(name))
        densities.plot(along, np.exp(logs[:, label]) / scales[0], color=colour)
        densities.fill_between(along, np.exp(weighted[:, label]) / scales[0], color=colour, alpha=0.25, linewidth=0)
        chances.plot(along, softmax(weighted, axis=1)[:, label], color=colour)
    if inputs is not None:
        new = classifier.project(inputs)[:, best] * scales + offsets
        height = new[:, 1] if best.size > 1 else np.full(len(new), -0.6)
        scatter.scatter(new[:, 0], height, 110, "black", marker="*", label="classified")
    _label(scatter, "Training cases", names[0], names[1] if best.size > 1 else "")
    if best.size == 1:
        scatter.set_yticks([])
    _label(densities, "Class densities; shaded, times prevalence", names[0], "Density")
    _label(chances, "Probability from this axis alone", names[0], "Probability")
    if evaluation:
        _draw_curves(panels["R"], evaluation)
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure


def _axis(model: Model, axis: int) -> tuple[str, float, float]:
    """An axis's name, and the scale and offset that restore its units if it is a single input."""
    column = model.classifier.projection[:, axis]
    if np.count_nonzero(column) != 1 or column.sum() < 0:
        return f"Component {axis + 1}", 1.0, 0.0
    index = int(column.argmax())
    return plain(model.recipe.names[index]), 1 / column[index], model.classifier.centre[index]


def _draw_curves(axes: Axes, evaluation: Evaluation) -> None:
    axes.plot([0, 1], [0, 1], ":", color="0.6")
    for label, (name, score) in enumerate(evaluation.classes.items()):
        axes.plot(*evaluation.curves[name], color=f"C{label}")
        axes.plot(1 - score.specificity.value, score.sensitivity.value, "o", color=f"C{label}")
    _label(axes, "Cross-validated by person", "1 − specificity", "Sensitivity")


def _label(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.set_title(title, loc="left", fontsize="medium")
