"""The trace, with the chosen views of its scalogram beneath."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from edge.lab.figures.canvas import draw_trace, label_log_axis, new_figure
from edge.lab.lines import Line
from edge.lab.scalogram import Scalogram
from edge.lab.transform import Floats

RANGE_DB = 40
SUMMARIES = ("surface", "spectrum", "counts")


def draw_scalogram(scalogram: Scalogram, views: Sequence[str]) -> Figure:
    planes = [view for view in views if view not in SUMMARIES]
    if scalogram.reassigned is not None:
        planes.insert(planes.count("image"), "reassigned")
    summaries = [view for view in views if view in SUMMARIES]
    heights = [1.2 + 2 * len(planes)] + [3.2 if "surface" in views else 2.2] * bool(summaries)
    figure = new_figure(sum(heights))
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    trace, *panels = parts[0].subplots(
        1 + len(planes), sharex=True, height_ratios=[1] + [2] * len(planes), squeeze=False
    )[:, 0]
    draw_trace(trace, scalogram.signal)
    trace.set_ylabel("Signal")
    for axes, view in zip(panels, planes, strict=True):
        _draw_plane(axes, scalogram, view)
    [trace, *panels][-1].set_xlabel("Time (s)")
    for place, view in enumerate(summaries, 1):
        axes = parts[1].add_subplot(1, len(summaries), place, projection="3d" if view == "surface" else None)
        {"surface": _draw_surface, "spectrum": _draw_spectrum, "counts": _draw_counts}[view](axes, scalogram)
    return figure


def draw_energy(axes: Axes, scalogram: Scalogram, density: Floats, top: float) -> None:
    mesh = axes.pcolormesh(
        scalogram.times_s,
        scalogram.frequencies_hz,
        np.where(scalogram.lost, np.nan, _decibels(density, top)),
        vmin=-RANGE_DB,
        vmax=0,
        cmap="magma",
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label="dB", pad=0.01, aspect=12)


def frame_plane(axes: Axes, scalogram: Scalogram, title: str) -> None:
    """Scales the axes, and veils the cone of influence."""
    signal, frequencies_hz = scalogram.signal, scalogram.frequencies_hz
    reach_s = np.minimum(scalogram.cone_s, signal.duration_s / 2)
    first_s, end_s = signal.start_s, signal.start_s + signal.duration_s
    for edge_s, inner_s in ((first_s, first_s + reach_s), (end_s, end_s - reach_s)):
        axes.fill_betweenx(frequencies_hz, edge_s, inner_s, facecolor="0.75", alpha=0.55, zorder=3)
    axes.set(yscale="log", xlim=(first_s, end_s), ylim=frequencies_hz[[0, -1]], ylabel="Hz")
    axes.set_title(title, loc="left", fontsize="medium")
    label_log_axis(axes.yaxis)


def _decibels(density: Floats, top: float) -> Floats:
    return 10 * np.log10(np.maximum(density / (top or 1), 10 ** (-RANGE_DB / 10)))


def _draw_plane(axes: Axes, scalogram: Scalogram, view: str) -> None:
    times_s, frequencies_hz = scalogram.times_s, scalogram.frequencies_hz
    unresolved = "" if scalogram.resolved.all() else ", where the columns resolve each cycle"
    if view == "image":
        draw_energy(axes, scalogram, scalogram.density, scalogram.top)
        title = f"Energy |T|²/a, ω0 = {scalogram.wavelet.omega0:g}"
    elif view == "reassigned":
        assert scalogram.reassigned is not None
        draw_energy(axes, scalogram, scalogram.reassigned, np.percentile(scalogram.reassigned.max(axis=0), 75))
        title = "Reassigned"
    elif view == "contour":
        level = _decibels(scalogram.density, scalogram.top)
        contours = axes.contour(times_s, frequencies_hz, level, np.arange(-33, 0, 6), cmap="viridis", linewidths=0.7)
        axes.figure.colorbar(contours, ax=axes, label="dB", pad=0.01, aspect=12)
        title = "Contours"
    elif view == "phase":
        phase = np.where(scalogram.resolved[:, None] & ~scalogram.lost, scalogram.phase, np.nan)
        mesh = axes.pcolormesh(
            times_s, frequencies_hz, phase, vmin=-np.pi, vmax=np.pi, cmap="twilight", rasterized=True
        )
        axes.figure.colorbar(mesh, ax=axes, label="radians", pad=0.01, aspect=12)
        title = "Phase" + unresolved
    else:
        _draw_lines(axes, scalogram, scalogram.ridges() if view == "ridges" else scalogram.maxima())
        title = "Ridges" if view == "ridges" else "Modulus maxima" + unresolved
    frame_plane(axes, scalogram, title)


def _draw_lines(axes: Axes, scalogram: Scalogram, lines: list[Line]) -> None:
    paths = [np.column_stack([scalogram.times_s[columns], scalogram.frequencies_hz[rows]]) for rows, columns in lines]
    axes.add_collection(LineCollection(paths, colors="black", linewidths=0.8))


def _draw_surface(axes: Axes, scalogram: Scalogram) -> None:
    times_s, octaves = np.meshgrid(scalogram.times_s, np.log2(scalogram.frequencies_hz))
    level = _decibels(scalogram.density, scalogram.top)
    axes.plot_surface(times_s, octaves, level, rcount=90, ccount=120, cmap="magma", antialiased=False, rasterized=True)  # type: ignore[attr-defined]
    ticks = np.linspace(octaves.min(), octaves.max(), 4)
    axes.set_yticks(ticks, [f"{2**tick:.2g}" for tick in ticks])
    axes.set(xlabel="s", ylabel="Hz", zlabel="dB")
    axes.view_init(45, -30)  # type: ignore[attr-defined]


def _draw_spectrum(axes: Axes, scalogram: Scalogram) -> None:
    axes.loglog(scalogram.frequencies_hz, scalogram.spectrum, color="black", linewidth=1)
    axes.set(xlabel="Hz", ylabel="Power per octave")
    axes.set_title("Collapsed spectrum", loc="left", fontsize="medium")
    label_log_axis(axes.xaxis)


def _draw_counts(axes: Axes, scalogram: Scalogram) -> None:
    per_min = 60 * np.maximum(scalogram.phase_minima_hz, 0.5 / scalogram.signal.duration_s)
    axes.loglog(scalogram.frequencies_hz, per_min, color="black", linewidth=1)
    for step in scalogram.steps():
        axes.hlines(step.rate_bpm, step.from_hz, step.to_hz, color="tab:red", linewidth=2.5)
        axes.annotate(f"{step.rate_bpm:.0f} ", (step.from_hz, step.rate_bpm), ha="right", va="bottom", color="tab:red")
    axes.set(xlabel="Hz", ylabel="Per minute")
    axes.set_title("Phase minima", loc="left", fontsize="medium")
    label_log_axis(axes.xaxis)
