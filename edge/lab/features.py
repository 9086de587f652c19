"""Numbers that sum up a transform: statistics along a row or a ridge, and markers of the pulse's regularity."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.ndimage import maximum_filter1d

from edge.errors import InputError
from edge.lab.pulses import Pulse, read_pulses
from edge.lab.rhythms import Ridge, follow_rhythms
from edge.lab.signal import Signal
from edge.lab.transform import Complexes, Flags, Floats, Morlet, cwt_rows, log_frequencies

Values = Literal["modulus", "squared", "real"]

OMEGA0 = 3.0
STATISTICS = ("power", "mean", "skew", "kurtosis", "entropy")
NAMED_PLACES = ("peak", "pulse", "breathing")
PULSE_MEASURES = ("crest_time_s", "peak_to_peak_s", "reflection_index_pct")
SLOW_BANDS_HZ = {
    "power_0.02_0.06_hz": (0.02, 0.06),
    "power_0.06_0.15_hz": (0.06, 0.15),
    "power_0.15_0.4_hz": (0.15, 0.4),
    "power_0.4_1_hz": (0.4, 1.0),
}
MARKERS = ("power_6_23_hz", "pulse_bpm", "pulse_variability_pct", "amplitude_variability_pct", *SLOW_BANDS_HZ)
PULSE_BAND_HZ = (0.5, 10.0)
HIGHEST_SHARE = 0.46
"""The highest usable frequency, as a share of the sampling rate."""
MARKER_WAVELET = Morlet(5.5)


def measure_features(
    samples: ArrayLike,
    rate_hz: float,
    names: Iterable[str],
    *,
    omega0: float = OMEGA0,
    values: Values = "modulus",
    normalise: bool = False,
) -> dict[str, float]:
    """Features such as "entropy@2", "power@peak" or "power_6_23_hz". NaN where the signal cannot give one."""
    features = Features(Signal.bridged(samples, rate_hz), Morlet(omega0), values, normalise)
    return {name: features.measure(name) for name in names}


def parse_place(text: str) -> str | float:
    """A named place, or a frequency in Hz."""
    try:
        if text in NAMED_PLACES or 0.001 <= float(text) < np.inf:
            return text if text in NAMED_PLACES else float(text)
    except ValueError:
        pass
    raise InputError(f"{text!r} is neither a frequency from 0.001 Hz nor one of {', '.join(NAMED_PLACES)}")


def check_name(name: str) -> None:
    statistic, at, place = name.partition("@")
    if at and statistic in STATISTICS:
        parse_place(place)
    elif name not in MARKERS + PULSE_MEASURES:
        raise InputError(
            f"there is no feature {name!r}; use one of {', '.join(STATISTICS)} with @ and a place, as in entropy@2,"
            f" or one of {', '.join(MARKERS + PULSE_MEASURES)}"
        )


@dataclass(frozen=True)
class Track:
    """The transform along a row or a ridge, scaled so that a tone's modulus is its amplitude. NaN where spoilt."""

    times_s: Floats
    frequency_hz: float
    coefficients: Complexes


class Features:
    """Works out each feature when first asked. What an end or a gap reaches into is left out."""

    def __init__(self, signal: Signal, wavelet: Morlet, values: Values = "modulus", normalise: bool = False) -> None:
        """With `normalise`, the unit is the pulse band's root mean square, so that no feature depends on gain."""
        if values not in ("modulus", "squared", "real"):
            raise InputError(f"values is {values!r}; it must be modulus, squared or real")
        signal.require_variation()
        if normalise:
            band = signal.within(*PULSE_BAND_HZ).samples[~signal.lost]
            signal = replace(signal, samples=signal.samples / (band.std() or 1))
        self.signal, self.wavelet, self.values = signal, wavelet, values
        self._tracks: dict[str | float, Track | None] = {}

    def measure(self, name: str) -> float:
        check_name(name)
        statistic, at, place = name.partition("@")
        if at:
            return self.statistics(parse_place(place))[statistic]
        if name in PULSE_MEASURES:
            known = [value for pulse in self._pulses if (value := getattr(pulse, name)) is not None]
            return float(np.median(known)) if known else np.nan
        if name in SLOW_BANDS_HZ:
            return self._band_power(*SLOW_BANDS_HZ[name])
        return self._band_power(6, 23) if name == "power_6_23_hz" else self._pulse_band.get(name, np.nan)

    def statistics(self, place: str | float) -> dict[str, float]:
        if not (track := self.track(place)):
            return dict.fromkeys(STATISTICS, np.nan)
        coefficients = track.coefficients[np.isfinite(track.coefficients)]
        series, energy = self.series(coefficients), np.abs(coefficients) ** 2
        steady = series.std() <= 1e-6 * np.abs(series).mean()
        scores = np.full(1, np.nan) if steady else (series - series.mean()) / series.std()
        return {
            "power": float(energy.mean() / 2),
            "mean": float(series.mean()),
            "skew": float(np.mean(scores**3)),
            "kurtosis": float(np.mean(scores**4)),
            # Less that of an even spread, so that it does not grow with the length.
            "entropy": float(special.entr(energy / energy.mean()).mean() / np.log(2)),
        }

    def series(self, coefficients: Complexes) -> Floats:
        """What the mean, skew and kurtosis are taken of."""
        if self.values == "real":
            return coefficients.real
        return np.abs(coefficients) ** (2 if self.values == "squared" else 1)

    def track(self, place: str | float) -> Track | None:
        """None for a ridge that is not there, or where less than half a cycle is usable."""
        if place not in self._tracks:
            if place in ("pulse", "breathing"):
                self._tracks[place] = self._along(self.ridges[place], self.wavelet.omega0)
            else:
                self._tracks[place] = self._row(self.peak_hz if place == "peak" else float(place))
        return self._tracks[place]

    @cached_property
    def ridges(self) -> dict[str | float, Ridge | None]:
        pulse, breathing = follow_rhythms(self.signal)
        # An irregular or very short pulse makes no clear ridge, but its beats still show that it is there.
        beating = pulse.rate_bpm or len(self._pulses) >= self.signal.duration_s / 3
        return {"pulse": pulse if beating else None, "breathing": breathing if breathing.rate_bpm else None}

    @cached_property
    def peak_hz(self) -> float:
        """The highest peak of the spectrum in the pulse band. The band's edge, where drift comes in, is no peak."""
        frequencies_hz = log_frequencies(0.4, min(PULSE_BAND_HZ[1], 0.4 * self.signal.rate_hz), 12)
        level = np.log(self.spectrum(frequencies_hz, self.wavelet) + 1e-300)
        below, at, above = level[:-2], level[1:-1], level[2:]
        peaks = np.flatnonzero((at > below) & (at >= above))
        if not peaks.size:
            return np.nan
        top = peaks[np.argmax(at[peaks])]
        shift = (above[top] - below[top]) / (2 * (2 * at[top] - above[top] - below[top]))
        return float(frequencies_hz[top + 1] * (frequencies_hz[1] / frequencies_hz[0]) ** shift)

    @cached_property
    def global_spectrum(self) -> tuple[Floats, Floats]:
        """Frequencies from 0.02 to 1 Hz, and the power per octave at each."""
        frequencies_hz = log_frequencies(0.02, 1, 12)
        return frequencies_hz, self.spectrum(frequencies_hz, MARKER_WAVELET)

    def spectrum(self, frequencies_hz: Floats, wavelet: Morlet) -> Floats:
        signal = self._fit_for(frequencies_hz[-1], wavelet)
        rows = cwt_rows(signal.samples, signal.rate_hz, frequencies_hz, wavelet)
        powers = []
        for row, frequency_hz in zip(rows, frequencies_hz, strict=True):
            usable = _usable(signal, frequency_hz, wavelet.centre)
            powers.append(wavelet.power_per_octave(row[usable], frequency_hz).mean() if usable.any() else np.nan)
        return np.array(powers)

    def _band_power(self, low_hz: float, high_hz: float) -> float:
        if high_hz > HIGHEST_SHARE * self.signal.rate_hz:
            return np.nan
        frequencies_hz = log_frequencies(low_hz, high_hz, 12)
        powers = self.spectrum(frequencies_hz, MARKER_WAVELET)
        return float(np.mean((powers[1:] + powers[:-1]) / 2) * np.log2(high_hz / low_hz))

    @cached_property
    def _pulse_band(self) -> dict[str, float]:
        """The ridge's rate, and the spread of its frequency and of its height as shares of their means."""
        if not (ridge := self.ridges["pulse"]):
            return {}
        intervals_s = np.diff([] if ridge.rate_bpm else [pulse.upslope_s for pulse in self._pulses])
        measures = {"pulse_bpm": ridge.rate_bpm or (60 / float(np.median(intervals_s)) if len(intervals_s) else np.nan)}
        track = self._along(ridge, MARKER_WAVELET.omega0)
        if track and np.isfinite(track.coefficients).mean() * self.signal.duration_s * track.frequency_hz >= 5:
            turning, heights = (
                np.angle(track.coefficients[1:] * track.coefficients[:-1].conj()),
                abs(track.coefficients),
            )
            measures["pulse_variability_pct"] = float(100 * np.nanstd(turning) / np.nanmean(turning))
            measures["amplitude_variability_pct"] = float(100 * np.nanstd(heights) / np.nanmean(heights))
        return measures

    @cached_property
    def _pulses(self) -> list[Pulse]:
        return read_pulses(self.signal)

    def _fit_for(self, frequency_hz: float, wavelet: Morlet) -> Signal:
        return self.signal.at_most(max(frequency_hz * (4 + 12 / wavelet.omega0), 400 / self.signal.duration_s))

    def _row(self, frequency_hz: float) -> Track | None:
        if not frequency_hz <= HIGHEST_SHARE * self.signal.rate_hz:
            return None
        signal, wavelet = self._fit_for(frequency_hz, self.wavelet), self.wavelet
        (row,) = cwt_rows(signal.samples, signal.rate_hz, np.array([frequency_hz]), wavelet)
        gain = np.sqrt(wavelet.centre / (2 * np.pi * frequency_hz)) * wavelet.gain(np.array(wavelet.centre)) / 2
        return _track(signal, frequency_hz, row / gain, wavelet.centre)

    def _along(self, ridge: Ridge | None, omega0: float) -> Track | None:
        if not ridge:
            return None
        signal = self.signal.at_most(50)
        (coefficients,) = ridge.coefficients(signal, [1], omega0)
        return _track(signal, float(np.median(ridge.frequencies_hz)), coefficients, omega0)


def _track(signal: Signal, frequency_hz: float, coefficients: Complexes, omega0: float) -> Track | None:
    usable = _usable(signal, frequency_hz, omega0)
    if not np.any(coefficients[usable]):
        return None
    return Track(signal.times_s, frequency_hz, np.where(usable, coefficients, np.nan))


def _usable(signal: Signal, frequency_hz: float, omega0: float) -> Flags:
    """Outside the cones of influence of the ends and the gaps; nowhere, if that leaves under half a cycle."""
    cone = round(2**0.5 * omega0 / (2 * np.pi * frequency_hz) * signal.rate_hz)
    spoilt = maximum_filter1d(signal.lost, 2 * min(cone, signal.lost.size) + 1, mode="constant", cval=True)
    return ~spoilt & (np.count_nonzero(~spoilt) * frequency_hz >= 0.5 * signal.rate_hz)
