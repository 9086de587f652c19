"""A signal before and after cleaning."""

from matplotlib.figure import Figure

from edge.lab.cleaning import Cleaned
from edge.lab.figures.canvas import draw_trace, new_figure
from edge.lab.signal import Signal


def draw_cleaning(signal: Signal, cleaned: Cleaned) -> Figure:
    traces = {"Signal": signal, "Cleaned": cleaned.signal}
    if cleaned.breathing:
        traces = {"Signal": signal, "Pulse": cleaned.signal, "Breathing": cleaned.breathing}
    figure = new_figure(0.5 + 1.3 * len(traces))
    panels = figure.subplots(len(traces), sharex=True)
    for axes, (name, trace), colour in zip(panels, traces.items(), ("black", "tab:blue", "tab:green"), strict=False):
        draw_trace(axes, trace, colour)
        axes.set_ylabel(name)
        for first_s, end_s in cleaned.artefacts_s:
            axes.axvspan(first_s, end_s, color="tab:red", alpha=0.15, linewidth=0)
        if trace.lost.all():
            axes.text(0.5, 0.5, "no clear ridge", ha="center", transform=axes.transAxes)
    panels[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
    return figure
