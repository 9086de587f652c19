"""Writing a result file: whole or not at all, and never over another unasked."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from edge.errors import InputError

KNOWN_ENDINGS = {".csv", ".edf", ".bdf", ".html", ".pdf", ".png", ".json", ".xlsx"}


def check_ending(path: Path, kind: str) -> None:
    """Other programs go by the ending, so it may be anything but another format's."""
    if path.suffix.lower() in KNOWN_ENDINGS - {f".{kind}"}:
        raise InputError(f"{path} would hold {kind.upper()}, not {path.suffix[1:].upper()}; choose another ending")


@contextlib.contextmanager
def new_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Gives a draft to write, which takes the place of `path` only if all goes well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.resolve().suffix in (".db", ".db-wal"):
        raise InputError(f"{path} is named like a log; choose another ending")
    if path.exists() and not force:
        raise InputError(f"{path} exists; add --force to replace it")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a device or a pipe; name a file")
    target = path.resolve()
    draft = target.with_name(f".draft-{os.urandom(6).hex()}{path.suffix}")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
