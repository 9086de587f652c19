"""`pulseridge lab classify`: apply a model from `train` to new recordings."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from edge.cli.lab.cases import blaming, read_case
from edge.cli.lab.shared import lab_options, print_json, print_lines, require_lab
from edge.cli.options import recording_options
from edge.errors import InputError

if TYPE_CHECKING:
    from edge.lab.classifier.inputs import Recipe
    from edge.lab.classifier.model import Model
    from edge.lab.classifier.table import Row
    from edge.lab.transform import Floats


@click.command("classify")
@click.argument("model_path", metavar="MODEL", type=click.Path(path_type=Path))
@click.argument("paths", metavar="[RECORDING|LOG]...", nargs=-1)
@click.option("--table", type=click.Path(dir_okay=False, exists=True, path_type=Path), help="Cases, as for `train`.")
@click.option("--value", "values", type=(str, str), multiple=True, metavar="COLUMN VALUE", help="A clinical input.")
@recording_options
@lab_options
def command(
    model_path: Path,
    paths: tuple[str, ...],
    table: Path | None,
    values: tuple[tuple[str, str], ...],
    out: Path | None,
    as_json: bool,
    **span: Any,
) -> None:
    """Classify recordings with a model of your own. This is not a diagnosis."""
    require_lab()
    from edge.lab.classifier.model import Model

    model = Model.load(model_path)
    recipe = model.recipe
    rows = _rows(recipe, paths, table, {column.casefold(): value.strip() for column, value in values})
    points = np.empty((len(rows), len(recipe.names)))
    for index, row in enumerate(rows):
        with blaming(row):
            signal = read_case(row, **span) if recipe.features else None
            points[index] = np.concatenate([recipe.measure(signal), recipe.encode(row.cells)])
    answers = [_answer(model, row, point) for row, point in zip(rows, points, strict=True)]
    if out:
        from edge.lab.figures import canvas
        from edge.lab.figures.classes import draw_classes

        canvas.save(draw_classes(model, inputs=points), out)
    if as_json:
        print_json(answers)
    else:
        print_lines((answer["case"], _describe(answer)) for answer in answers)


def _rows(recipe: "Recipe", paths: tuple[str, ...], table: Path | None, values: dict[str, str]) -> list["Row"]:
    from edge.lab.classifier.table import Row, read_table

    if table and (paths or values):
        raise InputError("give either --table, or recordings and --value")
    if table:
        return read_table(table, [*recipe.columns] + ["file"] * bool(recipe.features))
    if values.keys() != recipe.columns.keys():
        raise InputError(f"this model takes --value for {', '.join(recipe.columns) or 'no column'}")
    if recipe.features and not paths:
        raise InputError("name a recording, or give --table")
    return [Row("", values | {"file": path}, Path()) for path in paths or [""]]


def _answer(model: "Model", row: "Row", point: "Floats") -> dict[str, Any]:
    classifier, names = model.classifier, np.array(model.recipe.names)
    probabilities = classifier.probabilities(point[None])
    answer = {
        "case": row.cells.get("file") or row.place or "case",
        "inputs": dict(zip(names.tolist(), point, strict=True)),
    }
    if np.isnan(point).any():
        reason = f"missing or unknown: {', '.join(names[np.isnan(point)])}"
    elif np.isnan(probabilities).any():
        reason = f"unlike the training cases in {', '.join(names[~classifier.familiar(point)]) or 'its inputs'}"
    else:
        chosen = classifier.classes[classifier.decide(probabilities)[0]]
        chances = dict(zip(classifier.classes, probabilities[0], strict=True))
        return answer | {"class": chosen, "probabilities": chances, "reason": None}
    return answer | {"class": None, "probabilities": None, "reason": reason}


def _describe(answer: dict[str, Any]) -> str:
    if answer["reason"]:
        return f"no answer: {answer['reason']}"
    chances = ", ".join(f"{name} {chance:.2f}" for name, chance in answer["probabilities"].items())
    return f"{answer['class']} ({chances})"
