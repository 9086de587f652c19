"""From a recording and its clinical values to the numbers that the classifier takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from edge.errors import InputError
from edge.lab.features import Features, check_name
from edge.lab.signal import Signal
from edge.lab.transform import Floats, Morlet
from edge.records.text.values import parse_number

DEFAULT_FEATURES = ("power@4", "entropy@4", "power_6_23_hz", "pulse_variability_pct", "crest_time_s")
MOST_CATEGORIES = 12


@dataclass(frozen=True)
class Recipe:
    """Which inputs a model takes, and how each is measured."""

    features: tuple[str, ...]
    omega0: float
    columns: Mapping[str, tuple[str, ...] | None]
    """Each clinical column, with its categories unless it holds numbers."""

    def __post_init__(self) -> None:
        Morlet(self.omega0)
        for name in self.features:
            check_name(name)
        if not (self.features or self.columns):
            raise InputError("there is nothing to learn from; name a --feature or a --column")

    @property
    def names(self) -> list[str]:
        """One for each input."""
        names = [f"log10 {name}" if _spans_decades(name) else name for name in self.features]
        for column, categories in self.columns.items():
            names += [column] if categories is None else [f"{column} = {category}" for category in categories]
        return names

    def measure(self, signal: Signal | None) -> Floats:
        """The features, whatever the signal's gain. NaN for any that it cannot give."""
        if signal is None or signal.duration_s < 1 or signal.flat:
            return np.full(len(self.features), np.nan)
        features = Features(signal, Morlet(self.omega0), normalise=True)
        values = {name: features.measure(name) for name in self.features}
        return np.array([np.log10(value + 1e-12) if _spans_decades(name) else value for name, value in values.items()])

    def encode(self, cells: Mapping[str, str]) -> Floats:
        """The clinical values. NaN for one that is blank, or a category that training never saw."""
        inputs: list[float] = []
        for column, categories in self.columns.items():
            cell = cells.get(column, "")
            if categories is not None:
                matches = [float(cell.casefold() == category) for category in categories]
                inputs += matches if any(matches) else [np.nan] * len(categories)
            elif (number := parse_number(cell)) is None:
                raise InputError(f"{column} is {cell!r}; it must be a number")
            else:
                inputs.append(number if abs(number) < 1e100 else np.nan)
        return np.array(inputs)


def find_categories(column: str, cells: Iterable[str]) -> tuple[str, ...] | None:
    """None for a column of numbers."""
    numbers = {cell: parse_number(cell) for cell in cells}
    known = [
        cell for cell, number in numbers.items() if number is None or np.isfinite(number) or cell.lower() == "none"
    ]
    words = [cell for cell in known if numbers[cell] is None]
    if not words:
        return None
    if len(words) < len(known) / 2:
        raise InputError(f"column {column} holds numbers, but also {words[0]!r}; correct it or leave it blank")
    categories = tuple(sorted({cell.casefold() for cell in known}))
    if len(categories) > MOST_CATEGORIES:
        raise InputError(
            f"column {column} has {len(categories)} different words; at most {MOST_CATEGORIES} can be used"
        )
    return categories


def _spans_decades(name: str) -> bool:
    return name.startswith(("power", "mean@", "kurtosis@")) or "variability" in name
