"""The series that the statistics are taken of, and the spectra behind the markers."""

import numpy as np
from matplotlib.figure import Figure

from edge.lab.features import HIGHEST_SHARE, MARKER_WAVELET, Features, parse_place
from edge.lab.figures.canvas import TRACE_POINTS, draw_trace, label_log_axis, new_figure
from edge.lab.transform import log_frequencies


def draw_features(features: Features, places: list[str]) -> Figure:
    figure = new_figure(5.6)
    panels = figure.subplot_mosaic("TT;SS;LH", height_ratios=(1, 1.6, 1.6))
    signal, series = features.signal, panels["S"]
    draw_trace(panels["T"], signal)
    panels["T"].set_ylabel("Signal")
    series.sharex(panels["T"])
    for place in places:
        if track := features.track(parse_place(place)):
            step = max(track.times_s.size // TRACE_POINTS, 1)
            label = f"{track.frequency_hz:.3g} Hz" + f", {place}" * place.isalpha()
            series.plot(track.times_s[::step], features.series(track.coefficients[::step]), linewidth=0.9, label=label)
    series.set(xlabel="Time (s)", ylabel=features.values.title())
    if series.lines:
        figure.legend(loc="outside upper center", ncols=5, frameon=False)

    fast_hz = log_frequencies(0.5, min(30, HIGHEST_SHARE * signal.rate_hz), 12)
    spectra = (
        ("L", "Global spectrum", *features.global_spectrum),
        ("H", "Pulse spectrum, with 6 to 23 Hz shaded", fast_hz, features.spectrum(fast_hz, MARKER_WAVELET)),
    )
    for key, title, frequencies_hz, powers in spectra:
        axes = panels[key]
        axes.set(xscale="log", xlim=frequencies_hz[[0, -1]], xlabel="Hz", ylabel="Power per octave")
        axes.set_title(title, loc="left", fontsize="medium")
        label_log_axis(axes.xaxis)
        if np.any(powers > 0):
            axes.semilogy(frequencies_hz, powers, color="black", linewidth=1)
        else:
            axes.text(0.5, 0.5, "the signal is too short", ha="center", transform=axes.transAxes)
    panels["H"].axvspan(6, 23, color="0.9", zorder=0)
    return figure
