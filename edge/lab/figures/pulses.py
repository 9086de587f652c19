"""The beats with their landmarks, and the measures beat by beat."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from edge.lab.figures.canvas import draw_trace, new_figure
from edge.lab.pulses import Pulse
from edge.lab.signal import Signal

CLOSE_UP_S = 10
LANDMARKS = (
    ("onset_s", "Onset", "^"),
    ("upslope_s", "Steepest upslope", "D"),
    ("peak_s", "Systolic peak", "v"),
    ("notch_s", "Notch or kink", "s"),
    ("diastolic_s", "Diastolic peak", "o"),
)


def draw_pulses(signal: Signal, pulses: list[Pulse], sign: int) -> Figure:
    """A long signal is shown close up from its first beat, and whole as trends."""
    long = signal.duration_s > CLOSE_UP_S and bool(pulses)
    figure = new_figure(5.4 if long else 3.0)
    axes, *trends = figure.subplots(1 + 2 * long, height_ratios=[2, 1, 1][: 1 + 2 * long], squeeze=False)[:, 0]
    first = max(round((pulses[0].onset_s - signal.start_s - 0.3) * signal.rate_hz), 0) if long else 0
    span = slice(first, first + round(CLOSE_UP_S * signal.rate_hz) if long else None)
    start_s = signal.start_s + first / signal.rate_hz
    shown = replace(signal, samples=sign * signal.samples[span], start_s=start_s, lost=signal.lost[span])
    draw_trace(axes, shown)
    for name, label, marker in LANDMARKS:
        times_s = _column(pulses, name)
        times_s = times_s[times_s <= shown.times_s[-1]]
        axes.plot(times_s, np.interp(times_s, shown.times_s, shown.samples), marker, markersize=5, label=label)
    axes.set(xlabel="Time (s)", ylabel="Signal" if sign > 0 else "Signal, inverted")
    figure.legend(loc="outside upper center", ncols=len(LANDMARKS), frameon=False)
    if long:
        onsets_s = _column(pulses, "onset_s")
        for name, label in (("crest_time_s", "Crest time"), ("peak_to_peak_s", "Peak to peak")):
            trends[0].plot(onsets_s, 1000 * _column(pulses, name), ".", markersize=3, label=label)
        trends[0].set_ylabel("ms")
        trends[0].legend(ncols=2, fontsize="small", loc="lower right", bbox_to_anchor=(1, 0.95), frameon=False)
        trends[1].plot(onsets_s, _column(pulses, "reflection_index_pct"), ".", markersize=3)
        trends[1].set(xlabel="Time (s)", ylabel="Reflection (%)")
        trends[1].sharex(trends[0])
    return figure


def _column(pulses: list[Pulse], name: str) -> np.ndarray:
    return np.array([getattr(pulse, name) for pulse in pulses], float)
