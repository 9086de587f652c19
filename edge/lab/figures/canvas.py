"""What the figures share. They are drawn without pyplot, so they need no display."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from edge.lab.signal import Signal
from edge.records.output import new_file

TRACE_POINTS = 4000


def new_figure(height_in: float, width_in: float = 10.0) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=100, layout="constrained")


def save(figure: Figure, path: Path) -> None:
    with new_file(path, force=True) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script is drawn as boxes
        figure.savefig(draft)


def plain(text: str) -> str:
    """A user's words, which Matplotlib must not read as mathematics or as a hidden label."""
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def draw_trace(axes: Axes, signal: Signal, colour: str = "black", label: str | None = None) -> None:
    """The samples, blank where lost. A long signal is drawn as its envelope."""
    group = max(signal.samples.size // TRACE_POINTS, 1)
    firsts = np.arange(0, signal.samples.size, group)
    times_s = signal.start_s + firsts / signal.rate_hz
    blank = np.where(np.logical_and.reduceat(signal.lost, firsts), np.nan, 0)
    low, high = (extreme.reduceat(signal.samples, firsts) + blank for extreme in (np.minimum, np.maximum))
    axes.plot(times_s.repeat(2), np.column_stack([low, high]).ravel(), color=colour, linewidth=0.7, label=label)
    axes.set_xlim(signal.start_s, signal.start_s + signal.duration_s)


def label_log_axis(axis: Axis) -> None:
    """Plain numbers in place of powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
