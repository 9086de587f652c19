"""Files whose header names each signal and its rate: WFDB, EDF, BDF and our own logs."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edge.errors import InputError, import_extra
from edge.records.channels import Channel, choose, describe, role_of
from edge.records.log import Log
from edge.records.recording import Recording, Request, check_rate, to_block
from edge.vitals.types import Block

BLOCK_SAMPLES = 1 << 16
GAP_ANNOTATION = "No samples"


def open_log(path: Path, request: Request) -> Recording:
    log = Log(path)
    names = ["red", "ir"] if log.has_red else ["ir"]
    chosen, rate_hz, notes = _choose(names, [log.rate_hz] * len(names), request)

    def read() -> Iterator[tuple[Block, float]]:
        count = 0
        for block in log.blocks():
            count += len(block.ir)
            if [names[at] for at in chosen] != names[::-1]:
                channels = {"ir": block.ir, "red": block.ir * np.nan if block.red is None else block.red}
                ir, *red = (channels[names[at]] for at in chosen)
                block = dataclasses.replace(block, ir=ir, red=red[0] if red else None)
            yield block, count / log.sample_count

    if log.simulated:
        notes.append("the log comes from the simulator")
    if not log.complete:
        notes.append("the log is still being written, or was interrupted")
    return Recording(path.name, rate_hz, len(chosen) == 2, read, log.start, notes, log)


def open_wfdb(header_path: Path, request: Request) -> Recording:
    wfdb = import_extra("wfdb", "formats")
    record = str(header_path.absolute().with_suffix(""))
    with _reporting_damage("WFDB"):
        header = wfdb.rdheader(record, rd_segments=True)
        # A record in segments describes its signals in the first of them.
        signals = next(filter(None, header.segments)) if isinstance(header, wfdb.MultiRecord) else header
        names = [name or "" for name in signals.sig_name]
        rates_hz = [header.fs * (per_frame or 1) for per_frame in signals.samps_per_frame]
    chosen, rate_hz, notes = _choose(names, rates_hz, request)

    def read() -> Iterator[tuple[Block, float]]:
        # The library reads a record whose header gives no length only as a whole.
        frames = header.sig_len or 1
        for first in range(0, frames, BLOCK_SAMPLES):
            end = min(first + BLOCK_SAMPLES, frames)
            with _reporting_damage("WFDB"):
                part = wfdb.rdrecord(record, first, end if header.sig_len else None, chosen, smooth_frames=False)
            yield to_block(part.e_p_signal), end / frames

    return Recording(header_path.name, rate_hz, len(chosen) == 2, read, header.base_datetime, notes)


def open_edf(path: Path, request: Request) -> Recording:
    with _reporting_damage("EDF or BDF"):
        present, promised = count_edf_records(path)
    with _edf_reader(path, annotations=present >= promised) as edf:
        chosen, rate_hz, notes = _choose(edf.getSignalLabels(), edf.getSampleFrequencies(), request)
        count = int(edf.getNSamples()[chosen[0]]) // promised * min(present, promised)
        if present < promised:
            notes.append("the file is cut short; read as far as it goes, without its annotations")
        # The library's own sum of the start and its fraction of a second is off by a factor of ten.
        start = edf.getStartdatetime().replace(microsecond=edf.starttime_subsecond // 10)
        stored_hz = edf.getSampleFrequency(chosen[0])
        gaps = np.array(
            [
                (onset_s, onset_s + length_s)
                for onset_s, length_s, text in zip(*edf.readAnnotations(), strict=True)
                if text == GAP_ANNOTATION
            ]
        )
        gaps = np.rint(gaps.reshape(-1, 2) * stored_hz).astype(int)

    def read() -> Iterator[tuple[Block, float]]:
        for first in range(0, count, BLOCK_SAMPLES):
            length = min(BLOCK_SAMPLES, count - first)
            # The library refuses to have one file open twice, so it is not left open between blocks.
            with _edf_reader(path, annotations=False) as edf:
                channels = np.array([edf.readSignal(at, first, length) for at in chosen])
            for begin, end in np.clip(gaps[(gaps[:, 1] > first) & (gaps[:, 0] < first + length)] - first, 0, None):
                channels[:, begin:end] = np.nan
            yield to_block(channels), (first + length) / count

    return Recording(path.name, rate_hz, len(chosen) == 2, read, start, notes)


def count_edf_records(path: Path) -> tuple[int, int]:
    """The whole data records in the file, and those that its header promises."""
    with path.open("rb") as file:
        header = file.read(256)
        signals = int(header[252:])
        if path.stat().st_size < 256 * (signals + 1):
            raise ValueError("its header is cut short")
        file.seek(256 + 216 * signals)
        samples = sum(int(file.read(8)) for _ in range(signals))
    sample_bytes = 3 if header.startswith(b"\xff") else 2
    return (path.stat().st_size - 256 * (signals + 1)) // (samples * sample_bytes), int(header[236:244])


@contextlib.contextmanager
def _edf_reader(path: Path, annotations: bool) -> Iterator[Any]:
    pyedflib = import_extra("pyedflib", "formats")
    mode = pyedflib.READ_ALL_ANNOTATIONS if annotations else pyedflib.DO_NOT_READ_ANNOTATIONS
    # Checking the size would print to standard output, and refuse a file that was cut short.
    with _reporting_damage("EDF or BDF"), pyedflib.EdfReader(str(path), mode, pyedflib.DO_NOT_CHECK_FILE_SIZE) as edf:
        yield edf


@contextlib.contextmanager
def _reporting_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{Path(error.filename or 'a file').name}, which it needs, is missing") from error
    except Exception as error:  # The libraries raise anything from IndexError to plain Exception for a bad file.
        raise InputError(f"it is not readable as {kind} ({str(error).rpartition(': ')[2]})") from error


def _choose(names: Sequence[str], rates_hz: Sequence[float], request: Request) -> tuple[list[int], float, list[str]]:
    """The indices of the signals to read, their rate, and the notes that say so."""
    chosen = choose([Channel(at + 1, name, role_of(name)) for at, name in enumerate(names)], request)
    indices = [channel.number - 1 for channel in chosen]
    stored_hz = float(rates_hz[indices[0]])
    if rates_hz[indices[-1]] != stored_hz:
        raise InputError("red and infrared have different rates; choose one with --channel")
    if request.rate_hz not in (None, stored_hz):
        note = f"{request.rate_hz:g} Hz from --rate, although the header gives {stored_hz:g} Hz"
    else:
        check_rate(stored_hz, f"the rate of channel {chosen[0]} is")
        note = f"{stored_hz:g} Hz from the header"
    return indices, request.rate_hz or stored_hz, [note, describe(chosen)]
