"""The continuous wavelet transform T(a, b) = a^-1/2 ∫ x(t) ψ*((t - b) / a) dt, for any wavelet."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, optimize

from edge.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

MAX_COEFFICIENTS = 40_000_000  # 640 MB


class Wavelet(ABC):
    """A mother wavelet. A new one needs only `shape`, `centre` and `reach`."""

    @abstractmethod
    def shape(self, t: Floats) -> Complexes:
        """ψ(t)."""

    @property
    @abstractmethod
    def centre(self) -> float:
        """The angular frequency that ψ stands for: scale a is labelled centre / (2π a) Hz."""

    @property
    @abstractmethod
    def reach(self) -> float:
        """The |t| beyond which ψ is zero or negligible."""

    @property
    def cone(self) -> float:
        """The |t| within which an edge of the signal spoils a coefficient."""
        return self.reach

    def spectrum(self, omega: Floats) -> Complexes:
        """∫ ψ(t) exp(-iωt) dt."""
        t, dt = np.linspace(-self.reach, self.reach, 2001, retstep=True)
        return np.exp(-1j * np.outer(omega, t)) @ self.shape(t) * dt

    def response(self, scale_samples: float, size: int) -> Complexes | Floats:
        """ψ̂*(aω) at the bins of an FFT of `size` samples. Sampled in time, so a compact wavelet stays compact."""
        reach = int(self.reach * scale_samples)
        lags = np.arange(-reach, reach + 1)
        kernel = np.zeros(size, complex)
        np.add.at(kernel, lags % size, self.shape(lags / scale_samples) / scale_samples)
        return np.conj(fft.fft(kernel))

    @cached_property
    def constants(self) -> tuple[float, complex]:
        """What the energy integral and the inverse are divided by, for a real signal."""
        log_omega, step = np.linspace(np.log(self.centre / 200), np.log(self.centre * 20), 600, retstep=True)
        above, below = self.spectrum(np.exp(log_omega)), self.spectrum(-np.exp(log_omega))
        energy = np.sum(np.abs(above) ** 2 + np.abs(below) ** 2) * step / 2
        return float(energy), complex(np.sum(np.conj(above) + below) * step / 2)


@dataclass(frozen=True)
class Morlet(Wavelet):
    """A Gaussian-windowed oscillation. The complete form has zero mean, which matters for ω0 below 5."""

    omega0: float = 5.5
    complete: bool = True

    def __post_init__(self) -> None:
        if not 0.5 <= self.omega0 <= 50:
            raise InputError(f"omega0 is {self.omega0}; it must be from 0.5 to 50")

    @property
    def _correction(self) -> float:
        return float(np.exp(-(self.omega0**2) / 2)) if self.complete else 0.0

    @cached_property
    def centre(self) -> float:
        """The spectrum's peak, which the correction lifts above a low ω0: a tone's ridge is then at its frequency."""
        bounds = (self.omega0 - 0.5, self.omega0 + 1.5)
        return float(optimize.minimize_scalar(lambda omega: -self.gain(omega), bounds=bounds, method="bounded").x)

    @property
    def reach(self) -> float:
        return 4.5

    @property
    def cone(self) -> float:
        return 2**0.5  # an edge's energy has fallen by e² here

    @property
    def voices(self) -> int:
        """The rows an octave needs for sums over scale to be exact."""
        return int(np.ceil(1.2 * self.omega0))

    def power_per_octave(self, row: Complexes, frequency_hz: float) -> Floats:
        """|T|²/a in the signal's units squared."""
        return np.abs(row) ** 2 * (2 * np.pi * frequency_hz / self.centre * np.log(2) / self.constants[0])

    def shape(self, t: Floats) -> Complexes:
        return np.pi**-0.25 * (np.exp(1j * self.omega0 * t) - self._correction) * np.exp(-(t**2) / 2)

    def spectrum(self, omega: Floats) -> Complexes:
        return self.gain(omega).astype(complex)

    def response(self, scale_samples: float, size: int) -> Floats:
        omega = 2 * np.pi * scale_samples * fft.fftfreq(size)
        passed = (omega > -9) & (omega < self.omega0 + 9)
        response = np.zeros(size)
        response[passed] = self.gain(omega[passed])
        return response

    def gain(self, omega: Floats) -> Floats:
        """The spectrum, which is real."""
        bells = np.exp(-((omega - self.omega0) ** 2) / 2) - self._correction * np.exp(-(omega**2) / 2)
        return 2**0.5 * np.pi**0.25 * bells


@dataclass(frozen=True)
class Transform:
    """Wavelet coefficients: one row per frequency, `rate_hz` columns a second, the first at time 0."""

    coefficients: Complexes
    frequencies_hz: Floats
    rate_hz: float
    wavelet: Wavelet

    @property
    def times_s(self) -> Floats:
        return np.arange(self.coefficients.shape[1]) / self.rate_hz

    @property
    def scales_s(self) -> Floats:
        return self.wavelet.centre / (2 * np.pi * self.frequencies_hz)

    @property
    def phase(self) -> Floats:
        """Radians: 0 at the signal's peaks and ±π at its troughs."""
        return np.angle(self.coefficients)

    @property
    def rescaled(self) -> Floats:
        """|T|²/a, in which tones of equal amplitude are equally high."""
        return np.abs(self.coefficients) ** 2 / self.scales_s[:, None]

    @property
    def energy(self) -> Floats:
        """Each cell's share of ∫ x² dt."""
        return self.rescaled * (self.log_steps / self.wavelet.constants[0] / self.rate_hz)[:, None]

    @property
    def log_steps(self) -> Floats:
        """The width of each row in ln(a)."""
        if len(self.frequencies_hz) < 2:
            raise InputError("energy and the inverse need at least two frequencies")
        return np.abs(np.gradient(np.log(self.frequencies_hz)))

    @property
    def clear_of_edges(self) -> Flags:
        """True outside the cone of influence of the signal's two ends."""
        times_s = self.times_s
        return np.minimum(times_s, times_s[-1] - times_s) >= self.wavelet.cone * self.scales_s[:, None]

    def inverse(self, keep: ArrayLike = 1.0) -> Floats:
        """The signal within the band, from the coefficients times `keep` (a mask or weights).

        This is Morlet's sum over scales, which needs no neighbouring columns and so holds up to the ends.
        """
        weights = self.log_steps / np.sqrt(self.scales_s) / self.wavelet.constants[1]
        return np.real(weights @ (self.coefficients * np.asarray(keep)))


def log_frequencies(lowest_hz: float, highest_hz: float, voices: int = 16) -> Floats:
    """Rising frequencies that include both ends, at least `voices` to the octave."""
    if not 0 < lowest_hz < highest_hz < np.inf:
        raise InputError(f"the band is {lowest_hz:g} to {highest_hz:g} Hz; it must rise and be above 0")
    return np.geomspace(lowest_hz, highest_hz, int(np.ceil(voices * np.log2(highest_hz / lowest_hz))) + 1)


def cwt(
    samples: ArrayLike, rate_hz: float, frequencies_hz: ArrayLike, wavelet: Wavelet | None = None, *, step: int = 1
) -> Transform:
    """Transform a real signal, less its mean and mirrored at its ends, keeping every `step`-th column."""
    wavelet = wavelet or Morlet()
    signal, frequencies = np.asarray(samples, float), np.atleast_1d(np.asarray(frequencies_hz, float))
    columns = -(-signal.size // step)
    if frequencies.size * columns > MAX_COEFFICIENTS:
        raise InputError(f"{frequencies.size} frequencies by {columns} samples is too large; take a shorter span")
    coefficients = np.empty((frequencies.size, columns), complex)
    for index, row in enumerate(cwt_rows(signal, rate_hz, frequencies, wavelet)):
        coefficients[index] = row[::step]
    return Transform(coefficients, frequencies, rate_hz / step, wavelet)


def cwt_rows(samples: Floats, rate_hz: float, frequencies_hz: Floats, wavelet: Wavelet) -> Iterator[Complexes]:
    """The rows of `cwt` one at a time, for signals whose whole transform would not fit in memory."""
    if samples.ndim != 1 or samples.size < 2 or not np.isfinite(samples).all():
        raise InputError("the signal must be one row of at least two finite samples")
    if not (frequencies_hz.size and np.all((frequencies_hz > 0) & (frequencies_hz <= rate_hz / 2))):
        raise InputError(f"frequencies must be above 0 and at most half the sampling rate ({rate_hz / 2:g} Hz)")
    scales_s = wavelet.centre / (2 * np.pi * frequencies_hz)
    margin = min(int(np.ceil(wavelet.reach * scales_s.max() * rate_hz)), 4 * samples.size)
    size = fft.next_fast_len(samples.size + 2 * margin)
    spectrum = fft.fft(np.pad(samples - samples.mean(), (margin, size - samples.size - margin), "reflect"))
    for scale_s in scales_s:
        row = fft.ifft(spectrum * wavelet.response(scale_s * rate_hz, size), overwrite_x=True)
        yield row[margin : margin + samples.size] * np.sqrt(scale_s)
