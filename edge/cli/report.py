"""`pulseridge report`: one HTML file about a night or a recording."""

import sys
from pathlib import Path
from typing import Any

import click

from edge.cli.options import blocks_with_progress, force_option, open_and_explain, profile_option, recording_options
from edge.errors import InputError
from edge.records.output import check_ending, new_file
from edge.views.night import Night
from edge.views.report import render_report


@click.command("report")
@click.argument("path", metavar="RECORDING|LOG")
@click.option("--out", required=True, metavar="FILE.html", help='The file to write, or "-" for standard output.')
@force_option
@recording_options
@profile_option
def command(path: str, out: str, force: bool, profile: str | None, **choices: Any) -> None:
    """Write the morning report: trends, oxygen figures, pauses and alarms in one HTML file.

    A log's report shows the readings and alarms that the monitor stored. Any other recording is analysed first.
    """
    if out == "-":
        sys.stdout.buffer.write(_report(path, profile, choices))
        return
    if Path(out).exists() and Path(path).exists() and Path(out).samefile(path):
        raise InputError(f"{out} is the recording itself; choose another name for the report")
    check_ending(Path(out), "html")
    with new_file(Path(out), force) as draft:
        draft.write_bytes(_report(path, profile, choices))
    click.echo(f"Wrote {out}", err=True)


def _report(path: str, profile: str | None, choices: dict[str, Any]) -> bytes:
    recording = open_and_explain(path, **choices)
    if recording.log and profile not in (None, recording.log.engine_settings.profile):
        raise InputError("a log's report shows the readings that the monitor stored, so --profile cannot change them")
    night = Night(recording, blocks_with_progress(recording), recording.engine_settings(profile))
    if not night.summary.duration_s:
        raise InputError(f"{recording.name} holds less than a second of signal; there is nothing to report")
    return render_report(night).encode("utf-8", "replace")
