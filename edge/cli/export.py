"""`pulseridge export`: a log as CSV, EDF+, BDF+ or a Viatom file."""

import contextlib
import os
from datetime import datetime
from pathlib import Path

import click

from edge.cli.options import force_option, progress_bar
from edge.errors import InputError
from edge.records.exports.edf import write_edf
from edge.records.exports.shared import Job
from edge.records.exports.table import TABLES, write_csv
from edge.records.exports.viatom import viatom_files
from edge.records.log import Log
from edge.records.output import check_ending, new_file


@click.command("export")
@click.argument("path", metavar="LOG", type=click.Path(dir_okay=False, readable=False, path_type=Path))
@click.option("--format", "kind", type=click.Choice(["csv", "edf", "bdf", "viatom"], False), required=True)
@click.option("--out", metavar="PATH", required=True, help="The file to write. For viatom, best a folder.")
@click.option("--table", type=click.Choice(list(TABLES), False), help="What a CSV file holds.  [default: readings]")
@click.option("--start", metavar="TIME", help="The true start, such as 2026-03-14T22:30, if the clock was wrong.")
@force_option
def command(path: Path, kind: str, out: str, table: str | None, start: str | None, force: bool) -> None:
    """Write a log as CSV, EDF+, BDF+, or the Viatom format that OSCAR imports."""
    if table and kind != "csv":
        raise InputError("--table goes only with --format csv")
    if out == "-":
        raise InputError("an export cannot go to standard output; give --out a file")
    check_ending(Path(out), kind)
    with Log(path) as log, progress_bar(path.name) as show_progress:
        if not log.sample_count:
            raise InputError(f"{path} holds no samples")
        if Path(out).exists() and path.samefile(out):
            raise InputError(f"{out} is the log itself")
        job = Job(log, _start_time(log, start), show_progress)
        if kind == "viatom":
            written = _write_viatom(job, out, force)
        else:
            written = [Path(out)]
            with new_file(Path(out), force) as draft:
                if kind == "csv":
                    write_csv(job, draft, table or "readings")
                else:
                    write_edf(job, draft, bits=24 if kind == "bdf" else 16)
    if not start and not log.clock_synchronised:
        click.echo(f"{path.name}: the clock was not synchronised; if the start is wrong, give --start", err=True)
    for file in written:
        click.echo(file)


def _start_time(log: Log, given: str | None) -> datetime:
    if given is None:
        if log.start is None:
            raise InputError(f"{log.path} does not say when it started; give --start")
        return log.start
    with contextlib.suppress(ValueError):
        if 1970 <= (start := datetime.fromisoformat(given)).year < 9000:
            return start if start.tzinfo else start.astimezone()
    raise InputError(f"--start is {given!r}; write it like 2026-03-14T22:30 or 2026-03-14T22:30+01:00")


def _write_viatom(job: Job, out: str, force: bool) -> list[Path]:
    named = dict(viatom_files(job))
    if out.endswith(os.sep) or Path(out).is_dir():
        try:
            Path(out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {out}: {error.strerror}") from error
        files = {Path(out, name): contents for name, contents in named.items()}
    elif len(named) > 1:
        raise InputError(f"a Viatom file holds 18.2 hours, so this log needs {len(named)}; give a folder as --out")
    else:
        files = {Path(out): contents for contents in named.values()}

    with contextlib.ExitStack() as drafts:
        for path, contents in files.items():
            drafts.enter_context(new_file(path, force)).write_bytes(contents)
    for path, name in zip(files, named, strict=True):
        if name.partition("_")[2] not in path.name:
            click.echo(f"{path}: OSCAR offers only files named by their start; rename it to {name}", err=True)
    return list(files)
