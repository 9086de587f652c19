"""The multirate bank: each scale runs at the lowest octave of the sample rate that holds it."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import index

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.errors import InputError
from edge.wavelet import design
from edge.wavelet.native import MAX_LEVELS, Level, NativeBank

# Less lets a strong pulse leak into the quiet scales between it and the breathing.
SUPPORT_SIGMAS = 4.25


@dataclass(frozen=True)
class _Layout:
    """Where each scale's coefficients lie, in the C bank's output and in time."""

    rate_hz: float
    places: list[tuple[int, int]]  # each scale's level, and its column there
    widths: list[int]  # the rest are by level, and count input samples
    steps: list[int]
    delays: list[int]


class Coefficients:
    """What one block added: `new[s]` is a complex64 array for scale s, and `new.times_s(s)` says when each one is.

    Slow scales get fewer coefficients than fast ones, and none from a short block.
    """

    def __init__(self, layout: _Layout, span: range, values: NDArray[np.complex64]) -> None:
        self._layout, self._values, self._start, self._stop = layout, values, span.start, span.stop
        self._tables: list[NDArray[np.complex64]] = []

    def __len__(self) -> int:
        return len(self._layout.places)

    def __getitem__(self, scale: int) -> NDArray[np.complex64]:
        level, column = self._layout.places[index(scale)]
        self._tables = self._tables or list(self._split())
        return self._tables[level][:, column]

    def __iter__(self) -> Iterator[NDArray[np.complex64]]:
        return (self[scale] for scale in range(len(self)))

    def __repr__(self) -> str:
        return f"<Coefficients: {sum(map(len, self))} on {len(self)} scales>"

    def times_s(self, scale: int) -> NDArray[np.float64]:
        """The moment that each of a scale's coefficients describes, in seconds from the bank's first sample."""
        level, _ = self._layout.places[scale]
        rows = self._rows(level)
        newest = (np.arange(rows.start, rows.stop) + 1) * self._layout.steps[level] - 1
        return (newest - self._layout.delays[level]) / self._layout.rate_hz

    def _rows(self, level: int) -> range:
        """The rows in this block, less those centred before the first sample."""
        step = self._layout.steps[level]
        return range(max(self._start, self._layout.delays[level]) // step, self._stop // step)

    def _split(self) -> Iterator[NDArray[np.complex64]]:
        end = 0
        for level, (width, step) in enumerate(zip(self._layout.widths, self._layout.steps, strict=True)):
            end += (self._stop // step - self._start // step) * width
            rows = len(self._rows(level))
            yield self._values[end - rows * width : end].reshape(rows, width)


class MorletBank:
    """A streaming transform by complete Morlet wavelets, in fixed point.

    A·cos(θ) at a scale's frequency gives A·exp(iθ) on that scale, and a steady level gives zero. The output is the
    same, bit for bit, however the input is cut into blocks. History before the first sample is zero.

    >>> bank = MorletBank(125, [0.25, 1.2])
    >>> new = bank.process(np.rint(1000 * np.cos(2 * np.pi * 1.2 * np.arange(7500) / 125)).astype(np.int32))
    >>> round(float(abs(new[1][-1])))
    1000

    Args:
        rate_hz: The sample rate.
        frequencies_hz: Each scale's frequency, in any order, up to 0.42 of the rate.
        omega0: From 2 to 64, for all scales or for each. More gives a narrower band and a longer delay.

    Attributes:
        step_s: For each scale, the time from one coefficient to the next.
        delay_s: For each scale, how far the input must run past a coefficient's time before it is returned.

    Raises:
        InputError: An argument is out of range. It is a ValueError.
    """

    def __init__(self, rate_hz: float, frequencies_hz: ArrayLike, omega0: ArrayLike = 6.0) -> None:
        self.frequencies_hz, omega0 = design.checked_scales(rate_hz, frequencies_hz, omega0)
        self.rate_hz = float(rate_hz)
        levels, self._layout = _plan(self.rate_hz, self.frequencies_hz / self.rate_hz, omega0)
        self._native = NativeBank(levels)
        homes = [level for level, _ in self._layout.places]
        self.step_s: NDArray[np.float64] = np.take(self._layout.steps, homes) / self.rate_hz
        self.delay_s: NDArray[np.float64] = np.take(self._layout.delays, homes) / self.rate_hz

    def process(self, samples: ArrayLike) -> Coefficients:
        """Take the next samples, integers of up to 22 bits and a sign, and return the coefficients they complete.

        Raises:
            InputError: A sample is not such an integer. The bank takes nothing from that block.
        """
        return Coefficients(self._layout, *self._native.process(samples))


def _plan(rate_hz: float, cycles: NDArray, omega0: NDArray) -> tuple[list[Level], _Layout]:
    if cycles.min() < 2.0**-MAX_LEVELS:
        raise InputError(f"frequencies_hz must be at least {rate_hz * 2.0**-MAX_LEVELS:.3g} at this rate")
    spare = design.spare_octaves(cycles, omega0)
    homes = np.maximum(spare, 0)
    levels, layout = [], _Layout(rate_hz, [(0, 0)] * len(cycles), [], [], [])
    decimator_delay = 0
    for depth in range(homes.max() + 1):
        local_cycles, below = cycles * 2**depth, homes > depth
        scales, halves = _in_pairs(np.flatnonzero(homes == depth), local_cycles, omega0)
        hop, delay = 1 if np.any(spare[scales] < 0) else 2, int(halves.max(initial=0))
        taps = design.morlet_taps(local_cycles[scales], omega0[scales], halves, balanced=False)
        halfband = design.halfband_taps(local_cycles[below], omega0[below]) if below.any() else np.empty(0, int)
        levels.append(Level(hop, halves, np.full_like(halves, delay), taps, halfband))
        for column, scale in enumerate(scales):
            layout.places[scale] = (depth, column)
        layout.widths.append(len(scales))
        layout.steps.append(hop * 2**depth)
        layout.delays.append(decimator_delay + delay * 2**depth)
        decimator_delay += (2 * len(halfband) - 1) * 2**depth
    return levels, layout


def _in_pairs(scales: NDArray, cycles: NDArray, omega0: NDArray) -> tuple[NDArray, NDArray]:
    """These scales, longest first, and their half lengths, made equal in pairs so that C folds once for both."""
    halves = design.half_lengths(cycles[scales], omega0[scales], SUPPORT_SIGMAS)
    order = np.argsort(-halves, kind="stable")
    return scales[order], np.repeat(halves[order][::2], 2)[: len(scales)]
