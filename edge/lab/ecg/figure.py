"""Draws the first seconds of a lead with its labels and fingerprints, and the rates over the whole of it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from edge.lab.ecg.analysis import MARGIN_S, Ecg
from edge.lab.ecg.fingerprints import FREQUENCIES_HZ, RaisedCosine, find_fingerprints, nearest
from edge.lab.ecg.lead import RATE_HZ, band_limit, level, lift
from edge.lab.ecg.pulse import LONGEST_INTERVAL_S, Comparison, heart_rates
from edge.lab.ecg.waves import PEAK, SNAP_S
from edge.lab.figures.canvas import draw_trace, label_log_axis, new_figure, plain
from edge.lab.signal import Signal
from edge.lab.transform import Floats, cwt

STRIP_S = 10.0
COLOURS = {"P": "#009e73", "QRS": "#0072b2", "T": "#e69f00"}
VENTRICULAR_COLOUR = "#d5003c"


def draw_ecg(signal: Signal, ecg: Ecg, title: str, pulse: Comparison | None = None) -> Figure:
    long = signal.duration_s > 2 * STRIP_S
    heights = [3, 1.2, 2.2] + [1.8] * long + [1.4] * bool(long and pulse)
    figure = new_figure(sum(heights), 12)
    lead_axes, lifted_axes, print_axes, *overview = figure.subplots(len(heights), height_ratios=heights)
    span_s = signal.start_s, signal.start_s + (STRIP_S if long else signal.duration_s)
    waves = {"P": ecg.p, "QRS": ecg.qrs, "T": ecg.t}
    waves = {name: marks[marks[:, PEAK] < span_s[1]] for name, marks in waves.items()}
    lead_axes.set_title(plain(title), loc="left", pad=18)
    _draw_waves(lead_axes, _head(signal, span_s[1]), waves, ecg.labels)
    head = _head(signal, span_s[1] + MARGIN_S)
    lifted = lift(level(band_limit(head.samples, head.rate_hz)))
    lifted_axes.plot(signal.start_s + np.arange(len(lifted)) / RATE_HZ, lifted, color="black", linewidth=0.7)
    lifted_axes.set_ylabel("lifted")
    _draw_fingerprints(print_axes, lifted, signal.start_s, waves)
    for axes in (lead_axes, lifted_axes, print_axes):
        axes.set_xlim(span_s)
    if overview:
        _draw_rates(overview[0], ecg, pulse)
    if overview and pulse:
        overview[1].plot(ecg.beats_s, 1000 * pulse.arrivals_s, ".", color="black", markersize=2)
        overview[1].set_ylabel("pulse arrival, ms")
    for axes in overview:
        axes.set_xlim(signal.start_s, signal.start_s + signal.duration_s)
        axes.axvspan(*span_s, color="0.9", zorder=0)
    figure.axes[-1].set_xlabel("seconds")
    return figure


def _head(signal: Signal, end_s: float) -> Signal:
    count = round((end_s - signal.start_s) * signal.rate_hz)
    return Signal(signal.samples[:count], signal.rate_hz, signal.start_s, signal.lost[:count])


def _draw_waves(axes: Axes, strip: Signal, waves: dict[str, Floats], labels: str) -> None:
    draw_trace(axes, strip)
    for name, marks in waves.items():
        for onset_s, _, end_s in marks:
            axes.axvspan(onset_s, end_s, color=COLOURS[name], alpha=0.2, linewidth=0)
        axes.plot(marks[:, PEAK], np.interp(marks[:, PEAK], strip.times_s, strip.samples), ".", color=COLOURS[name])
    for at_s, label in zip(waves["QRS"][:, PEAK], labels, strict=False):
        colour = VENTRICULAR_COLOUR if label == "V" else "black"
        axes.text(at_s, 1.01, label, transform=axes.get_xaxis_transform(), ha="center", va="bottom", color=colour)
    keys = [Patch(color=colour, alpha=0.5, label=name) for name, colour in COLOURS.items()]
    axes.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1.05), ncols=3, frameon=False)
    axes.set_ylabel("lead")


def _draw_fingerprints(axes: Axes, lifted: Floats, start_s: float, waves: dict[str, Floats]) -> None:
    """Every line over the transform's modulus, in colour where it is the peak of a wave."""
    transform = cwt(lifted, RATE_HZ, FREQUENCIES_HZ, RaisedCosine())
    modulus = np.sqrt(transform.rescaled)
    shading = {"cmap": "Greys", "vmax": 2 * modulus.max(), "shading": "gouraud", "rasterized": True}
    axes.pcolormesh(start_s + transform.times_s, FREQUENCIES_HZ, modulus, **shading)
    times_s = start_s + find_fingerprints(lifted).times_s
    lines = np.dstack(np.broadcast_arrays(times_s, FREQUENCIES_HZ))
    axes.add_collection(LineCollection(list(lines), colors="0.45", linewidths=0.5))
    for name, marks in waves.items():
        own = nearest(times_s[:, 0], marks[:, PEAK])
        own = own[np.abs(times_s[own, 0] - marks[:, PEAK]) < 3 * SNAP_S]
        axes.add_collection(LineCollection(list(lines[own]), colors=COLOURS[name], linewidths=1.8))
    axes.set(yscale="log", ylim=(FREQUENCIES_HZ[-1], FREQUENCIES_HZ[0]), ylabel="fingerprints, Hz")
    label_log_axis(axes.yaxis)


def _draw_rates(axes: Axes, ecg: Ecg, pulse: Comparison | None) -> None:
    intervals_s = np.diff(ecg.beats_s, prepend=np.nan)
    rates_bpm = np.where(intervals_s <= LONGEST_INTERVAL_S, 60 / intervals_s, np.nan)
    for label, colour in (("N", "0.65"), ("V", VENTRICULAR_COLOUR)):
        chosen = np.array(list(ecg.labels), str) == label
        axes.plot(ecg.beats_s[chosen], rates_bpm[chosen], ".", color=colour, markersize=2, label=f"{label} beats")
    axes.plot(ecg.beats_s, heart_rates(ecg.beats_s, ecg.beats_s), color="black", linewidth=0.8, label="heart rate")
    if pulse:
        axes.plot(pulse.times_s, pulse.pulse_bpm, color=COLOURS["QRS"], linewidth=0.8, label="pulse rate")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.96), ncols=4, frameon=False, markerscale=4)
    axes.set_ylabel("beats a minute")
