"""A trained model as a JSON file: names and numbers, and nothing that runs."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from edge.errors import InputError
from edge.lab.classifier.bayes import Classifier
from edge.lab.classifier.inputs import Recipe
from edge.lab.transform import Floats

FORMAT = "pulseridge-classifier"
VERSION = 1


@dataclass(frozen=True)
class Model:
    recipe: Recipe
    classifier: Classifier

    def save(self, path: Path) -> None:
        document = {"format": FORMAT, "version": VERSION} | asdict(self)
        path.write_text(json.dumps(document, default=lambda array: array.tolist(), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            document = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"{path} is not a whole model from `pulseridge lab train`")
        if document.get("version") != VERSION:
            raise InputError(f"{path} is a model of version {document.get('version')}; this Pulseridge reads {VERSION}")
        try:
            recipe = _recipe(document["recipe"])
            return cls(recipe, _classifier(document["classifier"], len(recipe.names)))
        except KeyError as error:
            raise InputError(f"{path} is damaged: {error} is missing") from error
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}") from error


def _names(values: Any) -> tuple[str, ...]:
    if not (isinstance(values, list) and all(isinstance(value, str) for value in values)):
        raise ValueError("a list of names holds something else")
    if len(set(values)) < len(values):
        raise ValueError("a name is listed twice")
    return tuple(values)


def _recipe(stored: Any) -> Recipe:
    columns = {name: None if words is None else _names(words) for name, words in stored["columns"].items()}
    return Recipe(_names(stored["features"]), float(stored["omega0"]), columns)


def _classifier(stored: Any, inputs: int) -> Classifier:
    def array(name: str, *shape: int, least: float = -1e150) -> Floats:
        values = np.array(stored[name], float)
        if values.shape != shape or not values.size or not np.all((values >= least) & (values < 1e150)):
            raise ValueError(f"{name} has the wrong shape or an impossible value")
        return values

    classes = _names(stored["classes"])
    count, cases, axes = len(classes), len(stored["labels"]), np.shape(stored["projection"])[-1:]
    labels = array("labels", cases)
    if count < 2 or set(labels) != set(range(count)):
        raise ValueError("the labels do not match the classes")
    if (threshold := stored["threshold"]) is not None:
        label, least = array("threshold", 2, least=0)
        if label not in range(count) or least > 1:
            raise ValueError("the threshold is impossible")
        threshold = int(label), float(least)
    return Classifier(
        classes,
        array("limits", 2, inputs),
        array("centre", inputs),
        array("projection", inputs, *axes or (1,)),
        array("points", cases, *axes),
        labels.astype(np.intp),
        array("weights", cases, least=1e-150),
        array("bandwidths", count, *axes, least=1e-150),
        array("priors", count, least=1e-150),
        array("risks", count, count, least=0),
        threshold,
    )
