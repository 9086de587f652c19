"""`pulseridge lab scalogram`: where a signal's energy lies in time and frequency."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from edge.cli.lab.shared import POSITIVE, Number, OutputPath, lab_options, print_json, print_lines, read_span
from edge.cli.options import force_option, recording_options
from edge.records.output import new_file

if TYPE_CHECKING:
    from edge.lab.lines import Line
    from edge.lab.scalogram import Scalogram

VIEWS = ("image", "contour", "phase", "ridges", "maxima", "surface", "spectrum", "counts")
ARRAYS_VERSION = 1


@click.command("scalogram")
@click.argument("path", metavar="RECORDING|LOG")
@recording_options
@lab_options
@click.option("--omega0", type=Number(0.5, 50), default=5.5, show_default=True, help="The Morlet's ω0.")
@click.option("--standard", is_flag=True, help="Use the standard Morlet, without the correction to zero mean.")
@click.option("--low", "low_hz", type=POSITIVE, metavar="HZ", help="The lowest frequency.  [default: 0.05]")
@click.option("--high", "high_hz", type=POSITIVE, metavar="HZ", help="The highest frequency.  [default: 15]")
@click.option("--voices", type=click.IntRange(1, 256), default=24, show_default=True, help="Rows an octave.")
@click.option("--reassign", is_flag=True, help="Move energy to where it truly lies, in time and frequency.")
@click.option(
    "--view",
    "views",
    type=click.Choice([*VIEWS, "all"]),
    multiple=True,
    default=("image", "spectrum", "counts"),
    show_default=True,
    help="A panel of the figure; may be repeated.",
)
@click.option("--save", type=OutputPath(".npz"), help="Write the energy and phase arrays as .npz.")
@force_option
def command(
    path: str,
    out: Path | None,
    as_json: bool,
    omega0: float,
    standard: bool,
    low_hz: float | None,
    high_hz: float | None,
    voices: int,
    reassign: bool,
    views: tuple[str, ...],
    save: Path | None,
    force: bool,
    **span: Any,
) -> None:
    """Show energy, phase, ridges and modulus maxima."""
    signal = read_span(path, **span)
    from edge.lab.scalogram import make_scalogram
    from edge.lab.transform import Morlet

    if standard and omega0 < 5:
        click.echo("the standard Morlet lets slow waves into every row at an ω0 under 5", err=True)
    scalogram = make_scalogram(signal, Morlet(omega0, not standard), low_hz, high_hz, voices=voices, reassign=reassign)
    if save:
        with new_file(save, force) as draft, draft.open("wb") as file:
            np.savez_compressed(file, **_arrays(scalogram))
    if out:
        from edge.lab.figures import canvas
        from edge.lab.figures.scalogram import draw_scalogram

        canvas.save(draw_scalogram(scalogram, [view for view in VIEWS if view in views or "all" in views]), out)
    if as_json:
        print_json(_numbers(scalogram))
    else:
        print_lines(_describe(scalogram))


def _arrays(scalogram: "Scalogram") -> dict[str, Any]:
    names = ("frequencies_hz", "times_s", "density", "phase", "reassigned", "lost", "cone_s")
    arrays = {name: value for name in names if (value := getattr(scalogram, name)) is not None}
    return {"version": ARRAYS_VERSION} | arrays


def _numbers(scalogram: "Scalogram") -> dict[str, Any]:
    def points(line: "Line") -> dict[str, Any]:
        return {"times_s": scalogram.times_s[line[1]], "frequencies_hz": scalogram.frequencies_hz[line[0]]}

    by_wavelet, by_samples = scalogram.energy_in_band()
    return {
        "omega0": scalogram.wavelet.omega0,
        "complete": scalogram.wavelet.complete,
        "energy": {
            "signal_in_band": by_samples,
            "wavelet_in_band": by_wavelet,
            "scalogram": scalogram.energy(scalogram.density),
            "reassigned": None if scalogram.reassigned is None else scalogram.energy(scalogram.reassigned),
        },
        "peaks_bpm": scalogram.peaks_bpm(),
        "steps": [asdict(step) for step in scalogram.steps()],
        "frequencies_hz": scalogram.frequencies_hz,
        "spectrum": scalogram.spectrum,
        "phase_minima": scalogram.phase_minima,
        "cone_s": scalogram.cone_s,
        "ridges": [points(line) for line in scalogram.ridges()],
        "maxima": [points(line) for line in scalogram.maxima()],
    }


def _describe(scalogram: "Scalogram") -> Iterator[tuple[str, str]]:
    def rates(rates_bpm: list[float]) -> str:
        return ", ".join(f"{rate:.1f}" for rate in rates_bpm) + " /min" if rates_bpm else "none"

    wavelet, frequencies_hz = scalogram.wavelet, scalogram.frequencies_hz
    yield "Wavelet", f"{'complete' if wavelet.complete else 'standard'} Morlet, ω0 = {wavelet.omega0:g}"
    yield "Band", f"{frequencies_hz[0]:.3g} to {frequencies_hz[-1]:.3g} Hz in {frequencies_hz.size} rows"
    yield "Energy in band", "{:.5g} by wavelet, {:.5g} in the signal".format(*scalogram.energy_in_band())
    if scalogram.reassigned is not None:
        before, after = map(scalogram.energy, (scalogram.density, scalogram.reassigned))
        yield "Energy shown", f"{before:.5g} before reassignment, {after:.5g} after"
    yield "Spectrum peaks", rates(list(scalogram.peaks_bpm()))
    yield "Phase steps", rates([step.rate_bpm for step in scalogram.steps()])
    yield "Lines", f"{len(scalogram.ridges())} ridges, {len(scalogram.maxima())} of modulus maxima"
