"""`pulseridge lab train`: fit the Bayesian classifier to a table of labelled recordings, and say how good it is."""

import contextlib
import hashlib
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click
import numpy as np

from edge.cli.lab.cases import blaming, read_case
from edge.cli.lab.shared import Number, OutputPath, lab_options, print_json, print_lines, require_lab
from edge.cli.options import force_option, recording_options
from edge.errors import InputError
from edge.records.output import new_file

if TYPE_CHECKING:
    from edge.lab.classifier.bayes import Cases
    from edge.lab.classifier.inputs import Recipe
    from edge.lab.classifier.scores import Evaluation
    from edge.lab.classifier.table import Row
    from edge.lab.transform import Floats

SHARE = Number(0, 1, min_open=True, max_open=True)


@click.command("train")
@click.argument("table", type=click.Path(dir_okay=False, exists=True, path_type=Path))
@click.option("--model", "model_path", type=OutputPath(".json"), help="Save the model here.")
@click.option("--label", default="label", show_default=True, metavar="COLUMN", help="The class or later outcome.")
@click.option("--person", default="person", show_default=True, metavar="COLUMN", help="Who each row is from.")
@click.option(
    "--feature", "features", multiple=True, metavar="NAME", help="Such as entropy@2, or none; may be repeated."
)
@click.option("--column", "columns", multiple=True, metavar="COLUMN", help="A clinical input; may be repeated.")
@click.option("--omega0", type=Number(0.5, 50), default=3.0, show_default=True, help="The Morlet's ω0.")
@click.option("--reduce", "reduction", type=click.Choice(["pca", "lda"]), help="Reduce the inputs first.")
@click.option("--components", type=click.IntRange(1), help="The most axes to keep.  [default: 2 for PCA, all for LDA]")
@click.option("--prevalence", type=(str, SHARE), multiple=True, metavar="CLASS SHARE", help="How common a class is.")
@click.option(
    "--risk",
    "risks",
    type=(str, str, Number(0, 1e9)),
    multiple=True,
    metavar="TRUTH ANSWER COST",
    help="An entry of the risk matrix.  [default: 1 for each mistake]",
)
@click.option("--sensitivity", type=(str, SHARE), metavar="CLASS SHARE", help="The share of a class to catch.")
@recording_options
@lab_options
@force_option
def command(
    table: Path,
    model_path: Path | None,
    label: str,
    person: str,
    features: tuple[str, ...],
    columns: tuple[str, ...],
    omega0: float,
    reduction: Literal["pca", "lda"] | None,
    components: int | None,
    prevalence: tuple[tuple[str, float], ...],
    risks: tuple[tuple[str, str, float], ...],
    sensitivity: tuple[str, float] | None,
    out: Path | None,
    as_json: bool,
    force: bool,
    **span: Any,
) -> None:
    """Train a classifier on your own labelled recordings.

    TABLE is a CSV file with the columns file, label and person, and any clinical ones. Its columns start_s,
    duration_s, rate_hz and channel, if there, come before the options.
    """
    require_lab()
    from edge.lab.classifier.bayes import Classifier, Policy, class_index
    from edge.lab.classifier.inputs import DEFAULT_FEATURES, Recipe, find_categories
    from edge.lab.classifier.model import Model
    from edge.lab.classifier.scores import evaluate
    from edge.lab.classifier.table import read_table

    label, person, *clinical = (name.casefold() for name in (label, person, *columns))
    if components and not reduction:
        raise InputError("--components needs --reduce")
    if label in clinical:
        raise InputError(f"--column {label} is the label itself")
    names = tuple(name for name in dict.fromkeys(features or DEFAULT_FEATURES) if name != "none")
    rows = [row for row in read_table(table, [label, person, *clinical] + ["file"] * bool(names)) if row.cells[label]]
    recipe = Recipe(
        names, omega0, {name: find_categories(name, (row.cells[name] for row in rows)) for name in clinical}
    )
    policy = Policy(dict(prevalence), {risk[:2]: risk[2] for risk in risks}, sensitivity, reduction, components)
    classes = _classes(rows, label, person)
    for name in [*policy.prevalence, *(name for pair in policy.risks for name in pair), *(sensitivity or ())[:1]]:
        class_index(classes, name)

    with new_file(model_path, force) if model_path else contextlib.nullcontext() as draft:
        points = _measure(rows, recipe, person, span)
        if not features:
            recipe, points = _without_scarce_features(recipe, points)
        cases = _usable_cases(rows, points, recipe, classes, label, person)
        evaluation, classifier = evaluate(cases, policy), Classifier.fit(cases, policy)
        if draft:
            Model(recipe, classifier).save(draft)
    if out:
        from edge.lab.figures import canvas
        from edge.lab.figures.classes import draw_classes

        canvas.save(draw_classes(Model(recipe, classifier), evaluation), out)
    _report(evaluation, recipe, len(rows), as_json)


def _classes(rows: list["Row"], label: str, person: str) -> tuple[str, ...]:
    if not rows:
        raise InputError(f"column {label} is blank in every row")
    spellings: dict[str, str] = {}
    for row in rows:
        if not row.cells[person]:
            raise InputError(f"{row.place}: {person} is blank; cross-validation must know who each row is from")
        name = row.cells[label]
        if spellings.setdefault(name.casefold(), name) != name:
            raise InputError(f"{row.place}: {name!r} is elsewhere spelled {spellings[name.casefold()]!r}")
    return tuple(sorted(spellings.values()))


def _measure(rows: list["Row"], recipe: "Recipe", person: str, span: dict[str, Any]) -> "Floats":
    points = []
    owners: dict[bytes, Row] = {}
    with click.progressbar(rows, label="Measuring", file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        for row in bar:
            with blaming(row):
                signal = read_case(row, **span) if recipe.features else None
                if signal:
                    first = owners.setdefault(hashlib.sha256(signal.samples.tobytes()).digest(), row)
                    if first.cells[person] != row.cells[person]:
                        click.echo(f"{row.place}: the same samples as another person's ({first.place})", err=True)
                        signal = None
                points.append(np.concatenate([recipe.measure(signal), recipe.encode(row.cells)]))
    return np.array(points)


def _without_scarce_features(recipe: "Recipe", points: "Floats") -> tuple["Recipe", "Floats"]:
    """A default feature that needs longer or faster recordings than most of these is done without."""
    kept = np.isfinite(points).mean(axis=0) >= 0.5
    kept[len(recipe.features) :] = True
    if not kept[: len(recipe.features)].any():
        raise InputError("most of these recordings give no features; look at one with `pulseridge lab features`")
    features = tuple(name for name, keep in zip(recipe.features, kept, strict=False) if keep)
    for name in recipe.features:
        if name not in features:
            click.echo(f"{name} is not used: most of these recordings cannot give it", err=True)
    return replace(recipe, features=features), points[:, kept]


def _usable_cases(
    rows: list["Row"], points: "Floats", recipe: "Recipe", classes: tuple[str, ...], label: str, person: str
) -> "Cases":
    from edge.lab.classifier.bayes import Cases

    known = np.isfinite(points)
    names, complete = np.array(recipe.names), known.all(axis=1)
    if not known.any(axis=0).all():
        raise InputError(f"no row gives {', '.join(names[~known.any(axis=0)])}")
    if not complete.all():
        first = complete.argmin()
        example = f"{rows[first].place} lacks {', '.join(names[~known[first]])}"
        click.echo(f"{np.sum(~complete)} of {len(rows)} rows are incomplete and left out: {example}", err=True)
    labels = np.array([classes.index(row.cells[label]) for row in rows])
    people = np.unique([row.cells[person].casefold() for row in rows], return_inverse=True)[1]
    return Cases(points, labels, people, classes)[np.flatnonzero(complete)]


def _report(evaluation: "Evaluation", recipe: "Recipe", rows: int, as_json: bool) -> None:
    if as_json:
        scores = {name: asdict(score) for name, score in evaluation.classes.items()}
        counts = {"cases": rows, "answered": evaluation.answered, "confusion": evaluation.confusion}
        print_json({"inputs": recipe.names, "classes": scores} | counts)
        return
    lines = [("Inputs", ", ".join(recipe.names))]
    lines += [("Answered", f"{evaluation.answered} of {rows} cases, cross-validated by person; 95 % intervals")]
    for name, score in evaluation.classes.items():
        figures = f"sensitivity {score.sensitivity}, specificity {score.specificity}, AUC {score.auc}"
        lines.append((name, f"{score.people} people, {figures}"))
    print_lines(lines)
