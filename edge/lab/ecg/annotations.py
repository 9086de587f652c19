"""Writes the waves as a WFDB annotation file."""

import tempfile
from pathlib import Path

import numpy as np

from edge.errors import import_extra
from edge.lab.ecg.analysis import Ecg

END_OF_FILE = bytes(2)


def wfdb_annotations(ecg: Ecg, rate_hz: float) -> bytes:
    """Each wave is `(`, then `p`, `N`, `V` or `t` at its peak, then `)`."""
    marks = np.vstack([ecg.p, ecg.qrs, ecg.t])
    if not len(marks):
        return END_OF_FILE  # the library refuses to write a file without annotations
    peaks = "p" * len(ecg.p) + ecg.labels + "t" * len(ecg.t)
    order = np.argsort(marks[:, 1], kind="stable")
    samples = np.rint(marks[order].ravel() * rate_hz).astype(np.int64)
    symbols = [symbol for wave in order for symbol in ("(", peaks[wave], ")")]
    # The library makes up the file's name itself, and allows few characters in it.
    with tempfile.TemporaryDirectory() as folder:
        import_extra("wfdb", "formats").wrann("lead", "waves", samples, symbols, fs=rate_hz, write_dir=folder)
        return Path(folder, "lead.waves").read_bytes()
