"""The landmarks of each beat, and the compliance measures that follow from them."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import convolve1d, median_filter

from edge.errors import InputError
from edge.lab.beats import UPSTROKE_HZ, find_upstrokes, lopsidedness, slopes
from edge.lab.signal import Signal
from edge.lab.transform import Floats

Method = Literal["maxima", "haar"]
Polarity = Literal["auto", "up", "down"]

WORKING_RATE_HZ = 250.0
LOWEST_RATE_HZ = 20.0
LEAST_HEIGHT = 0.05
"""A rise under this share of the signal's swing during the beat is a filter's ripple."""
QUICK_BEAT_S = 0.6
"""Beats shorter than this are read at proportionally finer scales."""


@dataclass(frozen=True)
class Pulse:
    """One beat. Times are seconds; what the beat does not show is None."""

    onset_s: float
    upslope_s: float
    peak_s: float
    notch_s: float | None
    diastolic_s: float | None
    """The second peak or, after a kink, the flattest point."""
    kink: bool | None
    """True where the fall only slackens at `notch_s`, without turning upward."""
    reflection_index_pct: float | None
    """The height at `diastolic_s` as a share of the systolic peak's."""

    @property
    def crest_time_s(self) -> float:
        return self.peak_s - self.onset_s

    @property
    def peak_to_peak_s(self) -> float | None:
        return None if self.diastolic_s is None else self.diastolic_s - self.peak_s

    def stiffness_index_m_s(self, height_m: float) -> float | None:
        return None if self.peak_to_peak_s is None else height_m / self.peak_to_peak_s

    def as_dict(self, height_m: float | None = None) -> dict[str, float | None]:
        return asdict(self) | {
            "crest_time_s": self.crest_time_s,
            "peak_to_peak_s": self.peak_to_peak_s,
            "stiffness_index_m_s": self.stiffness_index_m_s(height_m) if height_m else None,
        }


@dataclass(frozen=True)
class Tuning:
    """The scale at which each landmark is read, as the frequency that the scale's smoothing halves."""

    onset_hz: float
    peak_hz: float
    notch_hz: float
    bend_left: float
    """A kink is placed where its curvature has died down to this share."""
    ejection_s: float
    """The usual time from onset to notch at 60/min."""


TUNINGS = {"maxima": Tuning(8, 9, 8, 0.7, 0.38), "haar": Tuning(11, 9, 6.5, 0.5, 0.42)}


def find_pulses(
    samples: ArrayLike, rate_hz: float, *, method: Method = "maxima", polarity: Polarity = "auto"
) -> list[Pulse]:
    """Every clean beat of a pulse wave. NaN marks lost samples; beats that touch them are left out."""
    return read_pulses(Signal.bridged(samples, rate_hz), method, polarity)


def read_pulses(
    signal: Signal, method: Method = "maxima", polarity: Polarity = "auto", tuning: Tuning | None = None
) -> list[Pulse]:
    if method not in TUNINGS:
        raise InputError(f"method is {method!r}; it must be one of {', '.join(TUNINGS)}")
    if signal.rate_hz < LOWEST_RATE_HZ:
        raise InputError(f"the sampling rate is {signal.rate_hz:g} Hz; pulses need at least {LOWEST_RATE_HZ:g} Hz")
    if signal.duration_s < 1:
        raise InputError(f"the signal lasts {signal.duration_s:g} s; pulses need at least 1 s")
    sign = pulse_sign(signal, polarity)
    pulses: list[Pulse] = []
    for piece, own in signal.pieces(length_s=30, margin_s=5):
        first_s, end_s = piece.start_s + np.array([own.start, own.stop]) / piece.rate_hz
        upright = Signal(sign * piece.samples, piece.rate_hz, piece.start_s, piece.lost).resampled(WORKING_RATE_HZ)
        for pulse in _read_piece(upright, method, tuning or TUNINGS[method]):
            # Two pieces time a beat on their border slightly differently.
            repeated = pulses and pulse.upslope_s < pulses[-1].upslope_s + 0.1
            if first_s - 0.05 <= pulse.upslope_s < end_s and not repeated:
                pulses.append(pulse)
    return pulses


def pulse_sign(signal: Signal, polarity: Polarity = "auto") -> int:
    """1 if beats point upward, or -1 as in raw light."""
    if polarity not in ("auto", "up", "down"):
        raise InputError(f"polarity is {polarity!r}; it must be auto, up or down")
    if polarity != "auto":
        return 1 if polarity == "up" else -1
    skews = np.concatenate([lopsidedness(piece.resampled(50)) for piece, _ in signal.pieces(300, 0)])
    return -1 if np.clip(skews, -1, 1).sum() < -0.02 * skews.size else 1


@dataclass(frozen=True)
class _Rows:
    """Slopes from coarse to fine for the landmarks that are followed across scales, and at one scale for the rest."""

    onset: Floats
    upslope: Floats
    peak: Floats
    notch: Floats


def _morse_rows(signal: Signal, tuning: Tuning, quickening: float) -> _Rows:
    ladder = np.array([0.7, 0.85, 1.0])
    cutoffs_hz = [tuning.onset_hz, tuning.notch_hz, *(ladder * 2 * UPSTROKE_HZ), *(ladder * tuning.peak_hz)]
    rows = slopes(signal, [quickening * cutoff_hz for cutoff_hz in cutoffs_hz])
    return _Rows(onset=rows[0], notch=rows[1], upslope=rows[2:5], peak=rows[5:])


def _haar_rows(signal: Signal, tuning: Tuning, quickening: float) -> _Rows:
    def row(cutoff_hz: float) -> Floats:
        half = 0.443 * signal.rate_hz / (quickening * cutoff_hz)  # its smoothing is sinc², which halves at 0.443
        lags = np.arange(-np.ceil(half), np.ceil(half) + 1)
        haar = -np.sign(lags) * np.clip(half + 0.5 - np.abs(lags), 0, 1)  # ψ integrated over each sample
        return convolve1d(signal.samples, haar, mode="nearest") * signal.rate_hz / half**2

    return _Rows(row(tuning.onset_hz), row(2 * UPSTROKE_HZ)[None], row(tuning.peak_hz)[None], row(tuning.notch_hz))


def _read_piece(signal: Signal, method: Method, tuning: Tuning) -> list[Pulse]:
    if signal.flat or not (upstrokes := find_upstrokes(signal)).size:
        return []
    gaps = np.diff(upstrokes) if upstrokes.size > 1 else np.array([1.2 * signal.rate_hz])
    usual = median_filter(gaps, 7, mode="reflect")
    periods = np.append(np.minimum(gaps, 1.5 * usual), usual[-1])[: upstrokes.size]
    quickening = max(QUICK_BEAT_S * signal.rate_hz / np.median(gaps), 1)
    rows = (_haar_rows if method == "haar" else _morse_rows)(signal, tuning, quickening)
    reader = _Reader(signal, rows, tuning)
    pulses = (reader.read(upstroke, period) for upstroke, period in zip(upstrokes, periods, strict=True))
    return [pulse for pulse in pulses if pulse]


def _falls(values: Floats) -> Floats:
    """Where the values pass downward through zero, in fractional samples."""
    before = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
    return before + values[before] / (values[before] - values[before + 1])


def _between(points: Floats, first: float, end: float) -> Floats:
    return points[slice(*np.searchsorted(points, (first, end)))]


def _follow(lines: list[Floats], point: float, reach: float) -> float:
    """Follow a point through ever finer scales, for as long as its line goes on."""
    for points in lines:
        near = _between(points, point - reach, point + reach)
        if not near.size:
            break
        point = near[np.argmin(np.abs(near - point))]
    return point


class _Reader:
    """Reads the landmarks around an upstroke. Positions are fractional samples."""

    def __init__(self, signal: Signal, rows: _Rows, tuning: Tuning) -> None:
        self.signal, self.tuning = signal, tuning
        self.level = cumulative_trapezoid(rows.peak[-1], initial=0)
        self.curvature = np.gradient(rows.notch)
        self.upslope_lines = [_falls(np.gradient(row)) for row in rows.upslope]  # modulus maxima
        self.peak_lines = [_falls(row) for row in rows.peak]  # phase 0
        self.troughs = _falls(-rows.onset)  # phase π
        self.slope = rows.onset
        self.feet = np.union1d(self.troughs, _falls(-np.gradient(rows.onset)))
        self.bends = _falls(np.gradient(self.curvature))
        self.straights = _falls(self.curvature)

    def read(self, upstroke: int, period: float) -> Pulse | None:
        rate_hz = self.signal.rate_hz
        upslope = _follow(self.upslope_lines, upstroke, 0.04 * rate_hz)
        onset = self._foot(upstroke, period)
        tops = _between(self.peak_lines[0], upslope, upslope + 0.6 * period)
        if onset is None or onset >= upslope or not tops.size:
            return None
        peak = _follow(self.peak_lines[1:], tops[0], 0.04 * rate_hz)
        if peak <= upslope or self.signal.lost[int(onset) : int(onset + 0.8 * period) + 1].any():
            return None
        height = self.level[int(peak)] - self.level[int(onset)]
        if height <= LEAST_HEIGHT * np.ptp(self.signal.samples[int(onset) : int(onset + period) + 1]):
            return None
        notch, diastolic, kink = self._reflection(onset, peak, period)

        def seconds(position: float) -> float:
            return float(self.signal.start_s + position / rate_hz)

        return Pulse(
            seconds(onset),
            seconds(upslope),
            seconds(peak),
            None if notch is None else seconds(notch),
            None if diastolic is None else seconds(diastolic),
            kink,
            None if diastolic is None else self._reflection_index(onset, peak, diastolic, upstroke + period, period),
        )

    def _foot(self, upstroke: float, period: float) -> float | None:
        """The trough before the upstroke or, on a rising baseline, the flattest point."""
        feet = _between(self.feet, upstroke - 0.55 * period, upstroke)
        feet = feet[self.slope[feet.astype(int)] < 0.5 * self.slope[int(upstroke)]]  # not a shoulder
        return feet[-1] if feet.size else None

    def _reflection(self, onset: float, peak: float, period: float) -> tuple[float | None, float | None, bool | None]:
        """The notch, the diastolic peak, and whether the notch is only a kink."""
        latest = onset + min(0.72 * period, 0.25 * period + 0.33 * self.signal.rate_hz)
        bends = _between(self.bends, peak + 0.03 * period, latest)
        if not bends.size:
            return None, None, None
        # The notch ends ejection, whose length goes with the root of the period; an earlier bend is a shoulder.
        ejection = self.tuning.ejection_s * np.sqrt(period * self.signal.rate_hz)
        timely = np.exp(-0.5 * (((bends - onset) / ejection - 1) / 0.25) ** 2)
        bend = int(bends[np.argmax(self.curvature[bends.astype(int)] * timely)])
        strength = self.curvature[bend]
        after = self.curvature[bend : int(onset + 0.9 * period)]
        eased = _falls(after - self.tuning.bend_left * strength)
        if strength < 0.02 * self.curvature[int(onset) : int(peak) + 1].max() or strength <= 0 or not eased.size:
            return None, None, None
        flattest = _between(self.straights, bend, bend + after.size)
        if not flattest.size:
            return bend + eased[0], None, True
        dips = _between(self.troughs, bend - 0.03 * period, flattest[0])
        tops = _between(self.peak_lines[-1], dips[0], bend + after.size) if dips.size else dips
        if tops.size:
            return dips[0], tops[0], False
        return bend + eased[0], flattest[0], True

    def _reflection_index(self, onset: float, peak: float, diastolic: float, following: float, period: float) -> float:
        """Heights are taken above the line to the next onset, so that drift does not count."""
        end = self._foot(following, period) if following < self.level.size else None
        points = np.array([onset, peak, diastolic, end or onset])
        heights = self.level[np.rint(points).astype(int)] - self.level[round(onset)]
        if end and end > diastolic:
            heights -= heights[3] * (points - onset) / (end - onset)
        return float(100 * heights[2] / heights[1])
