"""The bank without decimation, for signals that are already slow and cannot spare the delay."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.wavelet import design
from edge.wavelet.native import Level, NativeBank

SUPPORT_RANGE_SIGMAS = (2.0, 8.0)


class MorletGrid:
    """Every scale of every channel, once each `hop` samples. Internal: the engine's view of the C bank.

    Row k appears once (k + 1) * hop samples are in, and its column s is centred on the sample with index
    (k + 1) * hop - 1 - delay_samples[s]. A scale's delay is its wavelet's half length, or the longest of them if
    `aligned`. History before the first sample is zero. A·cos(θ) at a scale's frequency gives A·exp(iθ) there.
    """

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
        self.frequencies_hz, omega0 = design.checked_scales(rate_hz, frequencies_hz, omega0)
        self.hop, self.channels = hop, channels
        cycles = self.frequencies_hz / rate_hz
        support = design.per_scale("support_sigmas", support_sigmas, len(cycles), *SUPPORT_RANGE_SIGMAS)
        halves = design.half_lengths(cycles, omega0, support)
        self.delay_samples = np.full_like(halves, halves.max()) if aligned else halves
        taps = design.morlet_taps(cycles, omega0, halves, balanced=True)
        self._native = NativeBank([Level(hop, halves, self.delay_samples, taps)], channels)
        self._shape = (-1, channels, len(cycles))

    def process(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """Take [n, channels] integers in [-2**22, 2**22) and return the new [rows, channels, scales] coefficients."""
        return self._native.process(samples)[1].reshape(self._shape)

    def bind(self, samples: NDArray[np.int32], out: NDArray[np.int32]) -> Callable[[], None]:
        """`process` between two fixed buffers, for C code on both sides. `out` gets the fixed point of morlet.h."""
        return self._native.bind(samples, out)
