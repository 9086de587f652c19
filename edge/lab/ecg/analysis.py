"""From a lead of any length to its waves and beat labels, a few minutes at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.errors import InputError
from edge.lab.ecg.beats import find_ventricular
from edge.lab.ecg.lead import band_limit
from edge.lab.ecg.model import Model, shipped_model
from edge.lab.ecg.waves import END, ONSET, PEAK, QRS, P, T, find_waves, without_overlap
from edge.lab.signal import Signal
from edge.lab.transform import Floats

LOWEST_RATE_HZ = 80.0
PIECE_S = 160.0
MARGIN_S = 10.0
BREAK_S = 3.0
"""A lead that is lost or dead flat for this long is analysed as two."""
SAME_BEAT_S = 0.15


@dataclass(frozen=True)
class Ecg:
    """The waves, each a row of onset, peak and end in seconds, in order of time."""

    p: Floats
    qrs: Floats
    t: Floats
    labels: str
    """A letter for each QRS: V for a ventricular beat and N for any other."""

    @property
    def beats_s(self) -> Floats:
        return self.qrs[:, PEAK]

    def as_dict(self) -> dict[str, Any]:
        waves = {"p": self.p, "qrs": self.qrs, "t": self.t}
        beats = zip(self.beats_s.round(4).tolist(), self.labels, strict=True)
        return {name: marks.round(4).tolist() for name, marks in waves.items()} | {
            "beats": [{"at": at_s, "label": label} for at_s, label in beats]
        }


def analyze_ecg(samples: ArrayLike, rate_hz: float) -> Ecg:
    """The waves of one lead, in any unit and either way up. NaN marks lost samples. Noise gives no waves.

    Raises:
        InputError: The lead is flat, shorter than a second, or sampled at under 80 Hz.
    """
    return read_ecg(Signal.bridged(samples, rate_hz))


def read_ecg(signal: Signal, model: Model | None = None) -> Ecg:
    if signal.rate_hz < LOWEST_RATE_HZ:
        raise InputError(f"the sampling rate is {signal.rate_hz:g} Hz; an ECG needs at least {LOWEST_RATE_HZ:g} Hz")
    signal.require_variation()
    model = model or shipped_model()
    kept, labels, last_s = [np.empty((0, 3, 3))], "", -np.inf
    for piece, own in (pair for stretch in _stretches(signal) for pair in stretch.pieces(PIECE_S, MARGIN_S)):
        lead = band_limit(piece.samples, piece.rate_hz)
        marks = _without_lost(find_waves(lead, model.waves), piece)
        ventricular = find_ventricular(lead, marks, model.beats)
        marks += piece.start_s
        first_s, end_s = piece.start_s + np.array([own.start, own.stop]) / piece.rate_hz
        # Two pieces may time a beat on their border a little differently.
        at_s = marks[:, QRS, PEAK]
        mine = (at_s > max(first_s - SAME_BEAT_S, last_s + SAME_BEAT_S)) & (at_s < end_s)
        last_s = at_s[mine].max(initial=last_s)
        kept.append(marks[mine])
        labels += "".join(np.where(ventricular[mine], "V", "N"))
    marks = without_overlap(np.concatenate(kept))
    p, qrs, t = (marks[np.isfinite(marks[:, wave, PEAK]), wave] for wave in (P, QRS, T))
    return Ecg(p, qrs, t, labels)


def _stretches(signal: Signal) -> Iterator[Signal]:
    dead = signal.lost | np.r_[False, signal.samples[1:] == signal.samples[:-1]]
    runs = np.flatnonzero(np.diff(dead, prepend=False, append=False)).reshape(-1, 2)
    breaks = runs[runs[:, 1] - runs[:, 0] >= BREAK_S * signal.rate_hz]
    # A little of each break stays, so that a wave that ends on a flat baseline is seen whole.
    rim = round(0.3 * signal.rate_hz)
    for first, end in np.r_[0, (breaks + np.array([rim, -rim])).ravel(), len(dead)].reshape(-1, 2):
        if end - first >= signal.rate_hz and not dead[first + 1 : end].all():
            start_s = signal.start_s + first / signal.rate_hz
            yield Signal(signal.samples[first:end], signal.rate_hz, start_s, signal.lost[first:end])


def _without_lost(marks: Floats, piece: Signal) -> Floats:
    """Drops each wave that is more than a third bridged, and with a QRS its whole beat."""
    lost_s = np.cumsum(piece.lost) / piece.rate_hz
    lost_by_s = np.interp(marks * piece.rate_hz, np.arange(len(lost_s)), lost_s)
    spoiled = lost_by_s[..., END] - lost_by_s[..., ONSET] > (marks[..., END] - marks[..., ONSET]) / 3
    return np.where(spoiled[..., None], np.nan, marks)[~spoiled[:, QRS]]
