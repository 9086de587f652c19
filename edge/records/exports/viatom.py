"""A log as the files of a Viatom or Wellue ring oximeter, which OSCAR imports."""

import struct
from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from edge.errors import InputError
from edge.records.exports.shared import Job

VERSION = 3
RECORD_S = 4
# The header counts the duration in 16 bits.
MOST_RECORDS = 0xFFFF // RECORD_S
UNKNOWN = 0xFF

# Version, start, file size, duration, and summary figures that OSCAR works out for itself.
_HEADER = struct.Struct("<HH5BIH25x")


def viatom_files(job: Job) -> Iterator[tuple[str, bytes]]:
    """The name that OSCAR looks for, and the contents, of each 18.2 hours."""
    job.require_year(2015, 2059, "Viatom's format")
    count = int(job.log.duration_s // RECORD_S)
    if not count:
        raise InputError(f"the log is shorter than one Viatom record of {RECORD_S} s")
    seconds = job.readings(["spo2_pct", "pulse_bpm"])[:, : count * RECORD_S].reshape(2, count, RECORD_S)
    means = np.ma.masked_invalid(seconds).mean(axis=2)
    # SpO2, pulse, whether both are unknown, movement, and the ring's vibration.
    records = np.zeros((count, 5), np.uint8)
    records[:, :2] = means.round().clip(0, UNKNOWN - 1).filled(UNKNOWN).T
    records[records[:, 1] == UNKNOWN, :3] = UNKNOWN

    for first in range(0, count, MOST_RECORDS):
        part = records[first : first + MOST_RECORDS]
        start = job.start + timedelta(seconds=first * RECORD_S)
        header = _HEADER.pack(VERSION, *start.timetuple()[:6], _HEADER.size + part.nbytes, len(part) * RECORD_S)
        yield f"Pulseridge_{start:%Y%m%d%H%M%S}", header + part.tobytes()
