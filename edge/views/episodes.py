"""The report's pauses and alarms, each with its waveform."""

from dataclasses import dataclass
from html import escape

import numpy as np

from edge.records.summary import LOW_SPO2_PCT, format_duration
from edge.views.charts import Chart, Clock, Span, runs
from edge.views.night import Night
from edge.views.outlet import PRIORITIES
from edge.vitals.types import Event, Floats

TOGETHER_S = 45
"""Events that begin within this of the first, such as a pause and its alarm, share one picture."""
BEFORE_S = 20
AFTER_S = 20
SHOWN_AFTER_START_S = (40, 100)
FEWEST_POINTS = 200
BYTES_PER_POINT = 6
BYTES_BESIDE_WAVE = 3000


@dataclass(frozen=True)
class Episode:
    events: list[Event]
    span_s: Span


def find_episodes(night: Night) -> list[Episode]:
    groups: list[list[Event]] = []
    for event in sorted(night.summary.pauses + night.summary.alarms, key=lambda event: event.start):
        if groups and event.start - groups[-1][0].start <= TOGETHER_S:
            groups[-1].append(event)
        else:
            groups.append([event])
    return [Episode(group, _span_shown(night, group)) for group in groups]


def render_episodes(night: Night, clock: Clock, budget_bytes: int) -> str:
    """On a crowded night every waveform is thinned, rather than some left out."""
    episodes = find_episodes(night)
    max_points = max(FEWEST_POINTS, (budget_bytes // max(1, len(episodes)) - BYTES_BESIDE_WAVE) // BYTES_PER_POINT)
    return "\n".join(_card(night, clock, episode, max_points) for episode in episodes)


def event_span(night: Night, event: Event) -> Span:
    return event.start, max(event.start, night.summary.duration_s) if event.end is None else event.end


def priority(alarm: Event) -> str:
    named = (alarm.detail or {}).get("priority")
    return named if named in PRIORITIES else "medium"


def event_message(event: Event) -> str:
    detail = event.detail or {}
    text = str(detail.get("message") or detail.get("name") or event.kind.replace("_", " "))
    return escape(text[:1].upper() + text[1:])


def _span_shown(night: Night, events: list[Event]) -> Span:
    start_s = events[0].start
    end_s = max(event_span(night, event)[1] for event in events) + AFTER_S
    end_s = min(start_s + float(np.clip(end_s - start_s, *SHOWN_AFTER_START_S)), night.summary.duration_s)
    return max(0.0, min(start_s, end_s) - BEFORE_S), end_s


def _card(night: Night, clock: Clock, episode: Episode, max_points: int) -> str:
    ticks = clock.ticks(episode.span_s, at_most=5)
    first_second = int(episode.span_s[0])
    spo2_pct = night.reading("spo2_pct")[first_second : int(episode.span_s[1])]
    times_s = np.arange(len(spo2_pct), dtype=np.float64) + first_second + 1
    has_spo2 = not np.isnan(spo2_pct).all()
    wave = _wave_chart(night, episode, max_points, ticks, with_labels=not has_spo2)
    oxygen = _oxygen_chart(episode, times_s, spo2_pct, ticks) if has_spo2 else ""
    lines = "".join(_event_line(night, clock, event) for event in episode.events)
    return f'<article class="card episode"><ul>{lines}</ul>{wave}{oxygen}</article>'


def _event_line(night: Night, clock: Clock, event: Event) -> str:
    start_s, end_s = event_span(night, event)
    length = "at least " * (event.end is None) + format_duration(end_s - start_s)
    style, kind = (
        (priority(event), f"{priority(event)}-priority alarm, ") if event.kind == "alarm" else ("breathing", "")
    )
    return f'<li class="{style}"><time>{clock.label(start_s)}</time> <b>{event_message(event)}</b> {kind}{length}</li>'


def _wave_chart(
    night: Night, episode: Episode, max_points: int, ticks: list[tuple[float, str]], with_labels: bool
) -> str:
    chart = Chart(episode.span_s, (-0.16, 1.12))
    chart.time_axis(ticks, with_labels)
    chart.spans((event_span(night, e) for e in episode.events if e.kind != "alarm"), "shade breathing")
    for level in reversed(PRIORITIES):
        alarms = (e for e in episode.events if e.kind == "alarm" and priority(e) == level)
        chart.spans((event_span(night, alarm) for alarm in alarms), f"bar {level}", height=0.04)
    times_s, samples = night.wave.between(*episode.span_s)
    chart.line(*_thinned(times_s, _fitted(samples, night), max_points), "wave")
    breaths_s = night.breaths_s
    chart.dots(breaths_s[(breaths_s > episode.span_s[0]) & (breaths_s < episode.span_s[1])], -0.09, "dots breathing")
    return chart.svg("excerpt", "No signal was recorded" if np.isnan(samples).all() else "Pulse wave")


def _oxygen_chart(episode: Episode, times_s: Floats, spo2_pct: Floats, ticks: list[tuple[float, str]]) -> str:
    lowest_pct = min(LOW_SPO2_PCT, 5 * (np.nanmin(spo2_pct) // 5))
    chart = Chart(episode.span_s, (lowest_pct - 0.5, 100.5))
    chart.time_axis(ticks)
    chart.value_axis((lowest_pct, 100))
    chart.line(times_s, spo2_pct, "line")
    return chart.svg("strip spo2", "SpO2")


def _fitted(samples: Floats, night: Night) -> Floats:
    """Scaled to 0..1. To keep the beats large, each unbroken stretch loses its level and brief jolts are cut off."""
    levelled = samples.copy()
    for run in runs(samples):
        levelled[run] -= np.median(samples[run])
    if np.isnan(levelled).all():
        return levelled
    if night.recording.log or night.recording.has_red:
        levelled = -levelled  # Raw light falls with each beat.
    low, high = np.nanpercentile(levelled, (0.5, 99.5))
    return ((levelled - low) / (high - low)).clip(-0.03, 1.03) if high > low else 0 * levelled + 0.5


def _thinned(times_s: Floats, values: Floats, max_points: int) -> tuple[Floats, Floats]:
    """Keeps the lowest and highest sample of each short stretch, and so the outline of the beats."""
    if len(values) <= max_points:
        return times_s, values
    size = -(-2 * len(values) // max_points)
    stretches = values[: len(values) // size * size].reshape(-1, size)
    extremes = np.sort((stretches.argmin(axis=1), stretches.argmax(axis=1)), axis=0)
    kept = (extremes + size * np.arange(len(stretches))).T.ravel()
    return times_s[kept], values[kept]
