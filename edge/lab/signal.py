"""One stretch of one channel, held in memory with its gaps bridged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.signal import resample_poly

from edge.errors import InputError
from edge.lab.transform import Flags, Floats

if TYPE_CHECKING:
    from edge.records import Recording

MAX_SAMPLES = 20_000_000  # 11 hours at 500 Hz
FOREVER_S = 1e9


@dataclass(frozen=True)
class Signal:
    samples: Floats
    rate_hz: float
    start_s: float
    """When the first sample was taken, in seconds from the start of the recording."""
    lost: Flags
    """Where `samples` holds a straight line in place of missing data."""

    @classmethod
    def bridged(cls, samples: ArrayLike, rate_hz: float, start_s: float = 0.0) -> Self:
        """Takes samples in which NaN marks a loss."""
        values = np.asarray(samples, float)
        if not 0 < rate_hz < np.inf:
            raise InputError(f"the sampling rate is {rate_hz}; it must be above 0")
        if values.ndim != 1:
            raise InputError(f"the samples have shape {values.shape}; they must be one row")
        lost = ~np.isfinite(values)
        if values.size - lost.sum() < 2:
            raise InputError("there are no usable samples in this span")
        if lost.any():
            shores = np.flatnonzero(~lost & (np.roll(lost, 1) | np.roll(lost, -1)))
            values = values.copy()
            values[lost] = np.interp(np.flatnonzero(lost), shores, values[shores])
        return cls(values, float(rate_hz), start_s, lost)

    @property
    def duration_s(self) -> float:
        return self.samples.size / self.rate_hz

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(self.samples.size) / self.rate_hz

    @property
    def flat(self) -> bool:
        return bool(np.ptp(self.samples) < 1e-30)  # the powers of less would underflow

    @property
    def energy(self) -> float:
        """∫ x² dt."""
        return float(self.samples @ self.samples / self.rate_hz)

    @property
    def with_gaps(self) -> Floats:
        return np.where(self.lost, np.nan, self.samples)

    def require_variation(self) -> None:
        if self.duration_s < 1:
            raise InputError(f"the signal lasts {self.duration_s:g} s; at least 1 s is needed")
        if self.flat:
            raise InputError("the signal is a flat line")

    def require_band(self, low_hz: float, high_hz: float) -> None:
        if not 0.001 <= low_hz < high_hz <= self.rate_hz / 2:
            raise InputError(
                f"the band is {low_hz:g} to {high_hz:g} Hz; it must rise, within 0.001 Hz and half the sampling rate"
                f" ({self.rate_hz / 2:g} Hz)"
            )

    def resampled(self, rate_hz: float) -> Self:
        """At about `rate_hz`: the result says exactly which."""
        if rate_hz < self.rate_hz:
            ratio = 1 / Fraction(self.rate_hz / rate_hz).limit_denominator(4)
        else:
            ratio = Fraction(rate_hz / self.rate_hz).limit_denominator(4)
        if ratio == 1 or self.samples.size < 2 * ratio.denominator:
            return self
        centred = self.samples - (level := self.samples.mean())
        samples = resample_poly(centred, ratio.numerator, ratio.denominator, window=("kaiser", 10), padtype="edge")
        firsts = np.arange(samples.size) * ratio.denominator // ratio.numerator
        lost = np.logical_or.reduceat(self.lost, firsts)
        return replace(self, samples=samples + level, rate_hz=self.rate_hz * ratio, lost=lost)

    def at_most(self, rate_hz: float) -> Self:
        return self.resampled(rate_hz) if self.rate_hz > rate_hz else self

    def within(self, low_hz: float, high_hz: float) -> Self:
        """The part inside a band with sheer edges, by the cosine transform."""
        amplitudes = fft.dct(self.samples)
        frequencies_hz = np.arange(amplitudes.size) / (2 * self.duration_s)
        return replace(self, samples=fft.idct(amplitudes * ((frequencies_hz >= low_hz) & (frequencies_hz <= high_hz))))

    def pieces(self, length_s: float, margin_s: float) -> Iterator[tuple[Self, slice]]:
        """Equal pieces of at most `length_s`, each with margins, and the part of each that is its own."""
        margin = round(margin_s * self.rate_hz)
        edges = np.linspace(0, self.samples.size, int(np.ceil(self.duration_s / length_s)) + 1).astype(int)
        for first, end in zip(edges[:-1], edges[1:], strict=True):  # noqa: RUF007
            wide = slice(max(first - margin, 0), end + margin)
            start_s = self.start_s + wide.start / self.rate_hz
            piece = replace(self, samples=self.samples[wide], start_s=start_s, lost=self.lost[wide])
            yield piece, slice(first - wide.start, end - wide.start)


def read_signal(recording: "Recording", start_s: float = 0.0, duration_s: float | None = None) -> Signal:
    """A span of the recording's main channel. Faults count as lost, and steps at gain changes are closed."""
    first = round(min(start_s, FOREVER_S) * recording.rate_hz)
    end = first + round(min(duration_s or FOREVER_S, FOREVER_S) * recording.rate_hz)
    parts: list[Floats] = []
    gain_changes: list[int] = []
    seen = 0
    for block in recording.blocks():
        part = block.ir[max(first - seen, 0) : end - seen]
        if len(part):
            parts.append(np.full(len(part), np.nan) if block.fault else part)
            if block.gain_changed and seen > first:
                gain_changes.append(seen - first)
        seen += len(block.ir)
        if min(seen, end) - first > MAX_SAMPLES:
            longest_s = MAX_SAMPLES // recording.rate_hz
            raise InputError(f"the recording is too long; choose at most {longest_s:.0f} s with --start and --duration")
        if seen >= max(end, first + 1):
            break
    if seen <= first:
        raise InputError(f"--start is {start_s:g} s, but the recording ends at {seen / recording.rate_hz:g} s")
    samples = np.concatenate([np.empty(0), *parts])
    parts.clear()
    for change in gain_changes:
        _close_step(samples, change)
    return Signal.bridged(samples, recording.rate_hz, first / recording.rate_hz)


def _close_step(samples: Floats, at: int) -> None:
    known = np.isfinite(samples)
    before, after = at - 1 - np.argmax(known[at - 1 :: -1]), at + np.argmax(known[at:])
    if known[before] and known[after]:
        samples[at:] += samples[before] - samples[after]
    samples[at] = np.nan
