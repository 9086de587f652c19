"""The bank without decimation, for signals that are already slow."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.errors import InputError
from edge.wavelet import design
from edge.wavelet._morlet import ffi, lib

COUNTS_PER_UNIT = np.float32(2.0**-lib.MORLET_FRACTION_BITS)


class MorletGrid:
    """Every scale of every channel, once each `hop` samples. Samples lie in [-2**22, 2**22)."""

    def __init__(
        self,
        rate_hz: float,
        frequencies_hz: ArrayLike,
        omega0: ArrayLike,
        *,
        hop: int,
        channels: int = 1,
        support_sigmas: ArrayLike = 4.0,
        aligned: bool = False,
    ) -> None:
        self.frequencies_hz = np.array(frequencies_hz, float)
        cycles, omega0, support = np.broadcast_arrays(self.frequencies_hz / rate_hz, omega0, support_sigmas)
        halves = design.half_lengths(cycles, omega0, support)
        delays = np.full_like(halves, halves.max()) if aligned else halves
        self.delay_samples = delays.astype(np.int64)
        self.hop, self.channels, self._phase = hop, channels, 0
        arrays = (ffi.from_buffer("int32_t[]", a) for a in (halves, delays, design.morlet_taps(cycles, omega0, halves)))
        self._bank = ffi.gc(lib.morlet_create(channels, hop, len(halves), *arrays), lib.morlet_destroy)

    def process(self, samples: NDArray[np.int32]) -> NDArray[np.complex64]:
        """Take [n, channels] samples and return the new [rows, channels, scales] coefficients."""
        if samples.dtype != np.int32 or samples.size != len(samples) * self.channels:
            raise InputError(f"samples must be int32 with {self.channels} channels")
        rows, phase = divmod(self._phase + len(samples), self.hop)
        raw = np.empty((rows, self.channels, 2 * len(self.delay_samples)), np.int32)
        source = ffi.from_buffer("int32_t[]", np.ascontiguousarray(samples))
        if lib.morlet_process(self._bank, source, len(samples), ffi.from_buffer("int32_t[]", raw)):
            raise InputError("samples must fit in 22 bits: -4194304 to 4194303")
        self._phase = phase
        values = raw.astype(np.float32)
        values *= COUNTS_PER_UNIT
        return values.view(np.complex64)
