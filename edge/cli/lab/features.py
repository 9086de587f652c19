"""`pulseridge lab features`: statistics of the transform, and markers of the pulse."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge.cli.lab.shared import Number, lab_options, print_json, read_span
from edge.cli.options import recording_options
from edge.errors import InputError

if TYPE_CHECKING:
    from edge.lab.features import Values


@click.command("features")
@click.argument("path", metavar="RECORDING|LOG")
@recording_options
@lab_options
@click.option(
    "--at",
    "places",
    multiple=True,
    default=("peak", "pulse", "breathing"),
    show_default=True,
    metavar="HZ|peak|pulse|breathing",
    help="A frequency, the peak frequency, or a ridge; may be repeated.",
)
@click.option("--omega0", type=Number(0.5, 50), default=3.0, show_default=True, help="The Morlet's ω0.")
@click.option(
    "--values",
    type=click.Choice(["modulus", "squared", "real"]),
    default="modulus",
    show_default=True,
    help="What the mean, skew and kurtosis are taken of.",
)
@click.option("--normalise", is_flag=True, help="Scale the pulse to unit power first, as `train` does.")
def command(
    path: str,
    out: Path | None,
    as_json: bool,
    places: tuple[str, ...],
    omega0: float,
    values: "Values",
    normalise: bool,
    **span: Any,
) -> None:
    """Measure power, mean, skew, kurtosis, entropy and pulse markers."""
    signal = read_span(path, **span)
    from edge.lab.features import HIGHEST_SHARE, MARKERS, PULSE_MEASURES, STATISTICS, Features, parse_place
    from edge.lab.transform import Morlet

    features = Features(signal, Morlet(omega0), values, normalise)
    table = {}
    for text in places:
        place = parse_place(text)
        if isinstance(place, float) and place > (highest_hz := HIGHEST_SHARE * signal.rate_hz):
            raise InputError(f"--at is {text} Hz; this recording shows nothing above {highest_hz:g} Hz")
        track = features.track(place)
        table[text] = {"frequency_hz": track.frequency_hz if track else math.nan} | features.statistics(place)
    markers = {name: features.measure(name) for name in MARKERS + PULSE_MEASURES}
    if out:
        from edge.lab.figures import canvas
        from edge.lab.figures.features import draw_features

        canvas.save(draw_features(features, list(table)), out)
    if as_json:
        frequencies_hz, powers = features.global_spectrum
        spectrum = {"frequencies_hz": frequencies_hz, "power_per_octave": powers}
        print_json({"at": table, "markers": markers, "global_spectrum": spectrum})
        return
    click.echo(f"{'at':<10}" + "".join(f"{name:>11}" for name in ("Hz", *STATISTICS)))
    for text, row in table.items():
        click.echo(f"{text:<10}" + "".join(f"{_shown(value):>11}" for value in row.values()))
    click.echo()
    for name, value in markers.items():
        click.echo(f"{name:<26} {_shown(value)}")


def _shown(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.4g}"
