"""`pulseridge lab ecg`: the P, QRS and T waves of an ECG, its ventricular beats, and how a pulse compares with it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from edge.cli.lab.shared import lab_options, print_json, print_lines, read_span
from edge.cli.options import force_option
from edge.errors import InputError
from edge.records.channels import Channel, Role, find, listed, words
from edge.records.output import new_file
from edge.vitals import Block, Engine, Vitals

if TYPE_CHECKING:
    from edge.lab.ecg import Ecg
    from edge.lab.ecg.pulse import Comparison
    from edge.lab.signal import Signal

LEAD_WORDS = ("ii", "mlii", "ecg", "ekg", "i", "mli", "v", "mcl", "iii", "mliii", "avf", "avl", "avr", "lead")
"""Best first: lead II shows P waves most clearly."""
PULSE_ROLES = (Role.PLETH, Role.INFRARED, Role.RED)
RECORD_ENDINGS = (".hea", ".dat")


class Channels:
    """Chooses the lead when the record is opened, and notes then which channel holds a pulse wave."""

    def __init__(self, lead: str | None, ppg: str | None) -> None:
        self._lead_name, self._ppg_name = lead, ppg
        self.title = ""
        self.ppg: Channel | None = None

    def pick_lead(self, channels: Sequence[Channel]) -> Channel:
        lead = _usual_lead(channels) if self._lead_name is None else find(channels, self._lead_name, "--lead")
        self.title = lead.name or f"channel {lead.number}"
        pulses = (channel for role in PULSE_ROLES for channel in channels if channel.role is role and channel != lead)
        self.ppg = next(pulses, None) if self._ppg_name is None else find(channels, self._ppg_name, "--ppg")
        if self.ppg == lead:
            raise InputError(f"the lead and --ppg are both channel {lead}")
        return lead


def _usual_lead(channels: Sequence[Channel]) -> Channel:
    signals = [channel for channel in channels if channel.role in (Role.OTHER, Role.UNKNOWN)]
    named = [channel for word in LEAD_WORDS for channel in signals if word in words(channel.name)]
    if named:
        return named[0]
    if len(signals) == 1 and signals[0].role is Role.UNKNOWN:
        return signals[0]
    raise InputError(f"no channel is named like an ECG lead among {listed(channels)}; choose with --lead")


@click.command("ecg")
@click.argument("path", metavar="RECORD")
@click.option("--lead", metavar="NAME", help="The ECG lead, by name or number from 1.  [default: II, if there is one]")
@click.option("--ppg", metavar="NAME", help="The pulse wave to compare with it.  [default: one named like a PPG]")
@click.option("--rate", "rate_hz", type=float, metavar="HZ", help="Samples a second, if the file does not say.")
@lab_options
@click.option(
    "--annotations",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the waves as WFDB annotations, to a file such as 100.waves.",
)
@force_option
def command(
    path: str,
    lead: str | None,
    ppg: str | None,
    rate_hz: float | None,
    start_s: float,
    duration_s: float | None,
    out: Path | None,
    as_json: bool,
    annotations: Path | None,
    force: bool,
) -> None:
    """Find an ECG's P, QRS and T waves and ventricular beats, and check a pulse against it."""
    if annotations and (annotations.suffix in ("", *RECORD_ENDINGS) or annotations.resolve() == Path(path).resolve()):
        raise InputError(f"--annotations {annotations} needs an ending of its own, as in 100.waves")
    channels = Channels(lead, ppg)
    signal = read_span(path, start_s, duration_s, rate_hz=rate_hz, pick=channels.pick_lead)
    from edge.lab.ecg.analysis import read_ecg
    from edge.lab.ecg.annotations import wfdb_annotations

    ecg, pulse = read_ecg(signal), None
    if not ecg.labels:
        click.echo(f"no heartbeats were found in {channels.title}", err=True)
    elif channels.ppg:
        try:
            finger = read_span(path, start_s, duration_s, rate_hz=rate_hz, channel=str(channels.ppg.number))
            pulse = _compare(ecg, finger)
        except InputError as error:
            if ppg is not None:
                raise
            click.echo(f"the pulse is not compared: {error}", err=True)
    if annotations:
        with new_file(annotations, force) as draft:
            draft.write_bytes(wfdb_annotations(ecg, signal.rate_hz))
    if out:
        from edge.lab.ecg.figure import draw_ecg
        from edge.lab.figures.canvas import save

        save(draw_ecg(signal, ecg, f"{Path(path).name}: {channels.title}", pulse), out)
    if as_json:
        print_json(ecg.as_dict() | ({"pulse": pulse.as_dict()} if pulse else {}))
    else:
        print_lines([*_describe_ecg(ecg), *(_describe_pulse(pulse) if pulse else [])])


def _compare(ecg: "Ecg", finger: "Signal") -> "Comparison":
    """The pulse rate is the monitor's own, so that this checks what a person would see."""
    from edge.lab.ecg.pulse import compare
    from edge.lab.pulses import read_pulses

    engine = Engine(finger.rate_hz)
    blocks = np.array_split(finger.with_gaps, int(finger.duration_s / 60) + 1)
    readings = [
        (finger.start_s + record.t, record.pulse_bpm)
        for block in blocks
        for record in engine.process(Block(block))
        if isinstance(record, Vitals)
    ]
    feet_s = np.array([pulse.onset_s for pulse in read_pulses(finger)])
    return compare(ecg.beats_s, feet_s, *np.array(readings, float).reshape(-1, 2).T)


def _describe_ecg(ecg: "Ecg") -> Iterator[tuple[str, str]]:
    from edge.lab.ecg.pulse import LONGEST_INTERVAL_S

    yield "beats", f"{len(ecg.labels)}, of which {ecg.labels.count('V')} ventricular"
    intervals_s = np.diff(ecg.beats_s)
    if (intervals_s <= LONGEST_INTERVAL_S).any():
        yield "heart rate", f"{60 / intervals_s[intervals_s <= LONGEST_INTERVAL_S].mean():.1f} a minute"
    for name, marks in (("P waves", ecg.p), ("QRS complexes", ecg.qrs), ("T waves", ecg.t)):
        width = f", median width {1000 * np.median(marks[:, 2] - marks[:, 0]):.0f} ms" if len(marks) else ""
        yield name, f"{len(marks)}{width}"


def _describe_pulse(pulse: "Comparison") -> Iterator[tuple[str, str]]:
    low_ms, median_ms, high_ms = 1000 * pulse.arrival_quartiles_s
    if paired := np.isfinite(pulse.arrivals_s).sum():
        yield "pulse arrival", f"{median_ms:.0f} ms (quartiles {low_ms:.0f} to {high_ms:.0f}) over {paired} beats"
    else:
        yield "pulse arrival", "unknown: too few pulses keep time with the beats"
    if found := pulse.agreement:
        yield "pulse - heart", f"{found.bias_bpm:+.1f} ± {found.sd_bpm:.1f} a minute over {found.seconds} s"
        yield "agreement", f"{found.within_5_bpm_pct:.0f} % within 5 a minute, at {found.coverage_pct:.0f} % coverage"
    else:
        yield "pulse - heart", "unknown: the two rates are never known at once"
