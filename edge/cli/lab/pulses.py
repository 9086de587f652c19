"""`pulseridge lab pulses`: each beat's landmarks, and the compliance measures."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from edge.cli.lab.shared import Number, lab_options, print_json, print_lines, read_span
from edge.cli.options import recording_options

if TYPE_CHECKING:
    from edge.lab.pulses import Method, Polarity

MEASURES = (
    ("Crest time", "crest_time_s", 1000, "{:.0f} ms"),
    ("Peak to peak", "peak_to_peak_s", 1000, "{:.0f} ms"),
    ("Reflection index", "reflection_index_pct", 1, "{:.0f} %"),
    ("Stiffness index", "stiffness_index_m_s", 1, "{:.1f} m/s"),
)


@click.command("pulses")
@click.argument("path", metavar="RECORDING|LOG")
@recording_options
@lab_options
@click.option(
    "--method",
    type=click.Choice(["maxima", "haar"]),
    default="maxima",
    show_default=True,
    help="Follow modulus maxima and phase across scales, or take Haar zero crossings.",
)
@click.option(
    "--polarity",
    type=click.Choice(["auto", "up", "down"]),
    default="auto",
    show_default=True,
    help="Which way beats point. Raw light dips.",
)
@click.option("--height", type=Number(0.2, 260), metavar="M|CM", help="The person's height, for the stiffness index.")
def command(
    path: str,
    out: Path | None,
    as_json: bool,
    method: "Method",
    polarity: "Polarity",
    height: float | None,
    **span: Any,
) -> None:
    """Find each beat's onset, upslope, peak, notch and diastolic peak."""
    if height and 2.6 < height < 20:
        raise click.BadParameter(f"{height:g} is no height in metres or centimetres.", param_hint="--height")
    signal = read_span(path, **span)
    from edge.lab.pulses import pulse_sign, read_pulses

    sign = pulse_sign(signal, polarity)
    pulses = read_pulses(signal, method, "up" if sign > 0 else "down")
    if out:
        from edge.lab.figures import canvas
        from edge.lab.figures.pulses import draw_pulses

        canvas.save(draw_pulses(signal, pulses, sign), out)
    beats = [pulse.as_dict(height / 100 if height and height >= 20 else height) for pulse in pulses]
    if as_json:
        print_json(beats)
    else:
        print_lines(_describe(beats, sign, height))


def _describe(beats: list[dict[str, float | None]], sign: int, height: float | None) -> Iterator[tuple[str, str]]:
    yield "Beats", f"{len(beats)}, pointing {'up' if sign > 0 else 'down'}" if beats else "none found"
    for label, key, factor, form in MEASURES if beats else ():
        if values := [factor * value for beat in beats if (value := beat[key]) is not None]:
            low, median, high = map(form.format, np.percentile(values, (25, 50, 75)))
            yield label, f"median {median}, quartiles {low} and {high}, in {len(values)} beats"
        else:
            yield label, "needs --height" if key == "stiffness_index_m_s" and not height else "no diastolic wave"
