"""The report's charts of the whole night: trends and scalograms."""

from dataclasses import dataclass
from html import escape

import numpy as np

from edge.records.summary import LOW_SPO2_PCT
from edge.views.charts import Chart, Clock, duration, gaps, round_ticks
from edge.views.episodes import event_span, priority
from edge.views.night import Night
from edge.views.outlet import PRIORITIES
from edge.views.scalogram import Picture, breathing_picture, pulse_picture

REASONS_NAMED = 3
MARKS_HEIGHT = 0.045
RATE_TICKS_BPM = {"breathing": (5, 10, 20, 40, 60), "pulse": (40, 60, 90, 140, 200)}
# Between the light and the dark page's tones, because an image cannot follow the style sheet.
SHADING_COLOURS = {"breathing": (34, 160, 135), "pulse": (214, 92, 115)}


@dataclass(frozen=True)
class Reading:
    title: str
    unit: str
    style: str
    field: str
    reasons_key: str
    marked_event: tuple[str, str] | None = None
    """The kind of event marked along the chart's top, and its name in the key."""
    lag_s: int = 0
    """From the middle of the stretch that a reading averages to the moment it is shown."""


SPO2 = Reading("SpO2", "%", "spo2", "spo2_pct", "spo2", ("desaturation", "desaturation"))
PULSE = Reading("Pulse", "/min", "pulse", "pulse_bpm", "pulse")
BREATHING = Reading("Breathing", "/min", "breathing", "breath_rate_bpm", "breath", ("breathing_pause", "pause"), 15)


def render_trends(night: Night, clock: Clock) -> str:
    return "\n".join([*(_trend(night, clock, reading) for reading in (SPO2, PULSE, BREATHING)), _alarms(night, clock)])


def render_scalograms(night: Night, clock: Clock) -> str:
    if not night.summary.pulse_bpm.shown_s:
        return '<p class="note">There is no scalogram, because no pulse was found.</p>'
    pictures = ((BREATHING, breathing_picture(night)), (PULSE, pulse_picture(night)))
    return "\n".join(_scalogram(night, clock, reading, picture) for reading, picture in pictures)


def _trend(night: Night, clock: Clock, reading: Reading) -> str:
    values, spread = night.reading(reading.field), getattr(night.summary, reading.field)
    if spread.median is None:
        return _figure(reading.style, reading.title, "not measured", "", _why_missing(night, reading))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    ticks = round_ticks(min(low, LOW_SPO2_PCT - 1), 100) if reading is SPO2 else round_ticks(max(0, low - 3), high + 3)
    span_s = (0, len(values))
    chart = Chart(span_s, (ticks[0], ticks[-1] + (ticks[-1] - ticks[0]) * 2 * MARKS_HEIGHT))
    chart.spans(((gap.start, gap.stop) for gap in gaps(values)), "gap")
    chart.time_axis(clock.ticks(span_s))
    chart.value_axis(ticks)
    if reading is SPO2:
        chart.level(LOW_SPO2_PCT, "limit")
    chart.trend(values, "line", "spread")
    key = ""
    if reading.marked_event and (events := night.summary.events(reading.marked_event[0])):
        chart.spans((event_span(night, event) for event in events), "bar", height=MARKS_HEIGHT)
        key = _key("", reading.marked_event[1])
    figures = (
        f"<span>median <b>{spread.median:.0f}</b> {reading.unit}, "
        f"mostly {spread.percentile(5):.0f} to {spread.percentile(95):.0f}</span>{key}"
    )
    if night.is_scarce(reading.field):
        figures = f"<span>measured too seldom for a median</span>{key}"
    svg = chart.svg("trend", f"{reading.title} over time")
    return _figure(reading.style, reading.title, figures, svg, _why_missing(night, reading))


def _why_missing(night: Night, reading: Reading) -> str:
    summary = night.summary
    missing_s = summary.duration_s - getattr(summary, reading.field).shown_s
    if missing_s < 1:
        return ""
    reasons = summary.reasons[reading.reasons_key].most_common(REASONS_NAMED)
    if reasons and reasons[0][1] == missing_s:
        return f"No reading for {duration(missing_s)}: {escape(reasons[0][0])}."
    named = "; ".join(f"{escape(reason)} ({duration(seconds)})" for reason, seconds in reasons)
    return f"No reading for {duration(missing_s)}{': ' * bool(named)}{named}."


def _alarms(night: Night, clock: Clock) -> str:
    if not (alarms := night.summary.alarms):
        return ""
    span_s = (0, night.summary.duration_s)
    chart = Chart(span_s)
    chart.time_axis(clock.ticks(span_s))
    for row, level in enumerate(PRIORITIES):
        spans_s = (event_span(night, alarm) for alarm in alarms if priority(alarm) == level)
        chart.spans(spans_s, f"bar {level}", top=0.05 + row / 3, height=0.23)
    key = " ".join(_key(level, level) for level in PRIORITIES)
    return _figure("", "Alarms", key, chart.svg("strip", "Alarms over time"))


def _scalogram(night: Night, clock: Clock, reading: Reading, picture: Picture) -> str:
    span_s = (0, night.summary.duration_s)
    slowest, fastest = picture.range_bpm
    chart = Chart(span_s, picture.range_bpm, is_logarithmic=True)
    chart.time_axis(clock.ticks(span_s))
    chart.value_axis(bpm for bpm in RATE_TICKS_BPM[reading.style] if slowest <= bpm <= fastest)
    chart.shading(picture.levels, SHADING_COLOURS[reading.style])
    chart.trend(night.reading(reading.field)[reading.lag_s :], "ridge")
    svg = chart.svg("scalogram", f"{reading.title} scalogram with its ridge")
    return _figure(reading.style, reading.title, f"per minute {_key('ridge', 'ridge')}", svg)


def _key(style: str, name: str) -> str:
    return f'<span class="key {style}">{name}</span>'


def _figure(style: str, title: str, beside_title: str, svg: str, caption: str = "") -> str:
    heading = f'<div class="heading"><h3>{title}</h3><p class="note">{beside_title}</p></div>'
    below = f'<figcaption class="note">{caption}</figcaption>' if caption else ""
    return f'<figure class="{style}">{heading}{svg}{below}</figure>'
