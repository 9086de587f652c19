"""The doorway to the C bank."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.errors import InputError
from edge.wavelet._morlet import ffi, lib

SAMPLE_LIMIT: int = 1 << lib.MORLET_SAMPLE_BITS
TAP_ONE: int = 1 << lib.MORLET_TAP_BITS
MAX_LEVELS: int = lib.MORLET_MAX_LEVELS
MAX_SPAN: int = lib.MORLET_MAX_SPAN
COUNTS_PER_UNIT = np.array(2.0**-lib.MORLET_FRACTION_BITS, np.float32)
PATH_VARIABLE = "PULSERIDGE_KERNEL"

_INT32 = np.dtype(np.int32)
_INT32_ARRAY = ffi.typeof("int32_t[]")


@dataclass(frozen=True)
class Level:
    """One octave's filters, as `morlet_level` in morlet.h describes them."""

    hop: int
    half_lengths: NDArray
    delays: NDArray
    taps: NDArray
    halfband: NDArray = field(default_factory=lambda: np.empty(0, np.int32))


def paths() -> list[str]:
    """The instruction-set paths that this processor can run, fastest first."""
    return [ffi.string(name).decode() for name in takewhile(bool, map(lib.morlet_path, count()))]


class NativeBank:
    """Owns one C bank."""

    def __init__(self, levels: Sequence[Level], channels: int = 1, path: str | None = None) -> None:
        self.levels, self.channels = levels, channels
        self.path = path or os.environ.get(PATH_VARIABLE) or paths()[0]
        # These own the memory that the structures point to, until C has copied it.
        members = [_members(level) for level in levels]
        handle = ffi.new("morlet_bank **")
        status = lib.morlet_create(
            handle, os.fsencode(self.path), channels, ffi.new("morlet_level[]", members), len(levels)
        )
        if status == lib.MORLET_BAD_PATH:
            raise InputError(f"{PATH_VARIABLE} is {self.path!r}, but this processor runs {' or '.join(paths())}")
        if status == lib.MORLET_BAD_DESIGN:
            raise InputError("these wavelets do not fit the fixed-point bank: a size or a gain is out of range")
        if status == lib.MORLET_NO_MEMORY:
            raise MemoryError("no memory for the wavelet bank")
        self._bank = ffi.gc(handle[0], lib.morlet_destroy)
        # cffi lets other threads run during a call, and two in one bank would write past their output.
        self._lock = threading.Lock()

    def process_fixed(self, samples: ArrayLike) -> tuple[range, NDArray[np.int32]]:
        """Return where these samples lie in the stream, and the flat fixed-point output of `morlet_process`."""
        block = _as_int32(samples)
        if block.shape[1:] != (self.channels,) and (block.ndim, self.channels) != (1, 1):
            expected = "(n,)" if self.channels == 1 else f"(n, {self.channels})"
            raise InputError(f"samples must have the shape {expected}, not {block.shape}")
        with self._lock:
            start = lib.morlet_consumed(self._bank)
            fixed = np.empty(lib.morlet_output_size(self._bank, len(block)), _INT32)
            source, target = ffi.from_buffer(_INT32_ARRAY, block), ffi.from_buffer(_INT32_ARRAY, fixed)
            if lib.morlet_process(self._bank, source, len(block), target) != lib.MORLET_OK:
                raise _out_of_range(block)
        return range(start, start + len(block)), fixed

    def process(self, samples: ArrayLike) -> tuple[range, NDArray[np.complex64]]:
        """The same, as complex numbers in the samples' own unit."""
        span, fixed = self.process_fixed(samples)
        values = fixed.view(np.float32)
        values[:] = fixed  # in place, since fresh memory for a long recording costs more than the conversion
        values *= COUNTS_PER_UNIT
        return span, values.view(np.complex64)

    def bind(self, samples: NDArray[np.int32], out: NDArray[np.int32]) -> Callable[[], None]:
        """A call that runs one level from these very samples into `out`, in fixed point, with no work in Python."""
        (level,), bank, lock = self.levels, self._bank, self._lock
        taken = samples.size // self.channels
        fits = not taken % level.hop and out.size >= lib.morlet_output_size(bank, taken)
        if not (fits and samples.dtype == out.dtype == _INT32):
            raise ValueError("both buffers must be int32, with whole hops of samples and room for their rows")
        source, target = ffi.from_buffer(_INT32_ARRAY, samples), ffi.from_buffer(_INT32_ARRAY, out, True)

        def run() -> None:
            with lock:
                if lib.morlet_process(bank, source, taken, target):
                    raise _out_of_range(samples)

        return run


def _members(level: Level) -> dict[str, object]:
    arrays = {
        name: ffi.from_buffer(_INT32_ARRAY, np.ascontiguousarray(getattr(level, name), _INT32))
        for name in ("half_lengths", "delays", "taps", "halfband")
    }
    return {"hop": level.hop, "scales": len(level.delays), "halfband_count": len(level.halfband), **arrays}


def _as_int32(samples: ArrayLike) -> NDArray[np.int32]:
    try:
        block = np.asarray(samples, order="C")
    except ValueError as error:
        raise InputError("samples must form a regular array of integers") from error
    if block.dtype == _INT32 and block.flags.aligned:
        return block
    if block.size and block.dtype.kind not in "iu":
        raise InputError(f"samples must be integers, not {block.dtype}; scale them to 22 bits and round them first")
    if block.size and not -SAMPLE_LIMIT <= int(block.min()) <= int(block.max()) < SAMPLE_LIMIT:
        raise _out_of_range(block)
    return block.astype(_INT32)


def _out_of_range(block: NDArray) -> InputError:
    lowest, highest = int(block.min()), int(block.max())
    return InputError(
        f"samples must fit in {lib.MORLET_SAMPLE_BITS} bits and a sign ({-SAMPLE_LIMIT} to {SAMPLE_LIMIT - 1}),"
        f" but one is {highest if highest >= SAMPLE_LIMIT else lowest}"
    )
