"""What every lab command shares: its options, the check for the extra, and how it prints."""

import json
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
import numpy as np

from edge.cli.options import open_and_explain
from edge.errors import import_extra

if TYPE_CHECKING:
    from edge.lab.signal import Signal

Command = TypeVar("Command", bound=Callable[..., Any])

FIGURE_ENDINGS = (".png", ".svg", ".pdf")


class Number(click.FloatRange):
    """A range that also refuses NaN and infinity."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class OutputPath(click.Path):
    """A file to write, checked before the work starts."""

    def __init__(self, *endings: str) -> None:
        super().__init__(dir_okay=False, writable=True, path_type=Path)
        self.endings = endings

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(str(super().convert(value, param, ctx)))
        if path.suffix.lower() not in self.endings:
            self.fail(f"{path} must end in {' or '.join(self.endings)}.", param, ctx)
        if not path.parent.is_dir():
            self.fail(f"the folder {path.parent} does not exist.", param, ctx)
        return path


POSITIVE = Number(min=0, min_open=True)


def lab_options(function: Command) -> Command:
    """Adds `start_s`, `duration_s`, `out` and `as_json`."""
    options = (
        click.option("--start", "start_s", type=Number(min=0), default=0.0, metavar="S", help="Seconds to skip."),
        click.option("--duration", "duration_s", type=POSITIVE, metavar="S", help="Seconds to analyse."),
        click.option("--out", type=OutputPath(*FIGURE_ENDINGS), help="Write a figure: .png, .svg or .pdf."),
        click.option("--json", "as_json", is_flag=True, help="Print the numbers as JSON."),
    )
    for option in reversed(options):
        function = option(function)
    return function


def require_lab() -> None:
    """Call before importing `edge.lab`, so that a missing extra is explained."""
    for module in ("scipy", "matplotlib"):
        import_extra(module, "lab")


def read_span(path: str | Path, start_s: float, duration_s: float | None, **choices: Any) -> "Signal":
    """The chosen span of a recording, with the reader's choices and any gaps told on standard error."""
    require_lab()
    from edge.lab.signal import read_signal

    recording = open_and_explain(path, **choices)
    signal = read_signal(recording, start_s, duration_s)
    if signal.lost.any():
        click.echo(f"{recording.name}: {signal.lost.sum() / signal.rate_hz:.6g} s of this span are lost", err=True)
    return signal


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        click.echo(f"{label:<18} {text}")


def print_json(value: Any) -> None:
    click.echo(json.dumps(_plain(value), allow_nan=False))


def _plain(value: Any) -> Any:
    """Arrays become lists, NaN becomes null, and floats lose their rounding dust."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value
