"""`pulseridge lab denoise`: take drift, noise and motion out of a signal."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from edge.cli.lab.shared import POSITIVE, Number, OutputPath, lab_options, print_json, print_lines, read_span
from edge.cli.options import force_option, recording_options
from edge.errors import InputError
from edge.records.output import new_file

if TYPE_CHECKING:
    from edge.lab.cleaning import Method
    from edge.lab.transform import Floats

MOST_JSON_SAMPLES = 2_000_000


@click.command("denoise")
@click.argument("path", metavar="RECORDING|LOG")
@recording_options
@lab_options
@click.option(
    "--method",
    type=click.Choice(["crop", "ridge", "maxima"]),
    default="crop",
    show_default=True,
    help="Keep a band; rebuild pulse and breathing from their ridges; or crop and also remove transients.",
)
@click.option("--low", "low_hz", type=POSITIVE, metavar="HZ", help="The lowest frequency kept.  [default: 0.4]")
@click.option("--high", "high_hz", type=POSITIVE, metavar="HZ", help="The highest frequency kept.  [default: 10]")
@click.option("--omega0", type=Number(0.5, 50), help="The Morlet's ω0.  [default: 8 for crop, else 4]")
@click.option("--save", type=OutputPath(".csv"), help="Write the cleaned samples here, and not into the JSON.")
@force_option
def command(
    path: str,
    out: Path | None,
    as_json: bool,
    method: "Method",
    low_hz: float | None,
    high_hz: float | None,
    omega0: float | None,
    save: Path | None,
    force: bool,
    **span: Any,
) -> None:
    """Remove drift, noise and motion, or part breathing from pulse."""
    signal = read_span(path, **span)
    from edge.lab.cleaning import HIGH_HZ, LOW_HZ, clean

    if as_json and not save and signal.samples.size > MOST_JSON_SAMPLES:
        raise InputError(f"{signal.samples.size} samples are too many for JSON; add --save FILE.csv")
    low_hz, high_hz = low_hz or LOW_HZ, high_hz or HIGH_HZ
    cleaned = clean(signal, method, low_hz, high_hz, omega0)
    parts = {"pulse": cleaned.signal} | ({"breathing": cleaned.breathing} if cleaned.breathing else {})
    columns = {name: part.with_gaps for name, part in parts.items()}
    if save:
        with new_file(save, force) as draft:
            _write_csv(draft, signal.times_s, columns)
    if out:
        from edge.lab.figures import canvas
        from edge.lab.figures.cleaning import draw_cleaning

        canvas.save(draw_cleaning(signal, cleaned), out)
    coverage = {name: 1 - part.lost.mean() for name, part in parts.items()}
    if as_json:
        about: dict[str, Any] = {"method": method, "low_hz": low_hz, "high_hz": high_hz, "rate_hz": signal.rate_hz}
        about |= {"start_s": signal.start_s, "coverage": coverage, "artefacts_s": cleaned.artefacts_s}
        print_json(about if save else about | columns)
        return
    lines = [("Method", f"{method}, {low_hz:g} to {high_hz:g} Hz")]
    lines += [(name.title(), f"rebuilt for {100 * share:.0f} % of the time") for name, share in coverage.items()]
    lines += [("Artefact", f"{first_s:.1f} to {end_s:.1f} s") for first_s, end_s in cleaned.artefacts_s]
    print_lines([*lines, ("Samples", f"in {save}" if save else "not kept; add --save FILE.csv")])


def _write_csv(path: Path, times_s: "Floats", columns: dict[str, "Floats"]) -> None:
    table = np.column_stack([times_s, *columns.values()])
    np.savetxt(path, table, ["%.6f"] + ["%.7g"] * len(columns), ",", header=",".join(["time_s", *columns]), comments="")
