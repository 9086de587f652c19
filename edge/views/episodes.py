"""The report's pauses and alarms, each with its waveform."""

from dataclasses import dataclass
from html import escape

import numpy as np

from edge.records.summary import LOW_SPO2_PCT
from edge.views.charts import Chart, Clock, Span, duration, gaps, round_ticks, runs
from edge.views.night import Night
from edge.views.outlet import PRIORITIES
from edge.vitals.types import Event, Floats

PAUSES_TOGETHER_S = 45
ALARMS_TOGETHER_S = 80
"""What begins this soon after a picture's first event shares it, as a pause does with the alarms that follow."""
BEFORE_S = 20
AFTER_S = 20
SHOWN_AFTER_START_S = (40, 100)
WAVE_POINTS = (6000, 1600, 800, 400, 200, 100)
MANY_EPISODES = 12
STRIPS = {
    "spo2_pct": ("SpO2", "%", "spo2", ()),
    "pulse_bpm": ("Pulse", "/min", "pulse", ("pulse_low", "pulse_high")),
    "breath_rate_bpm": ("Breathing", "/min", "breathing", ("breath_low", "breath_high")),
}
"""The small charts under a waveform: title, unit, style, and the alarms that call for it. SpO2 is always there."""


@dataclass(frozen=True)
class Episode:
    events: list[Event]
    span_s: Span


def find_episodes(night: Night) -> list[Episode]:
    groups: list[list[Event]] = []
    for event in sorted(night.summary.pauses + night.summary.alarms, key=lambda event: event.start):
        if groups and _shares_picture(groups[-1][0], event):
            groups[-1].append(event)
        else:
            groups.append([event])
    return [Episode(group, _span_shown(night, group)) for group in groups]


def render_episodes(night: Night, clock: Clock, budget_bytes: int) -> str:
    """On a crowded night every waveform is thinned, rather than some left out."""
    episodes = find_episodes(night)
    for max_points in WAVE_POINTS:
        cards = "\n".join(_card(night, clock, episode, max_points) for episode in episodes)
        if len(cards.encode(errors="replace")) <= budget_bytes:
            break
    if len(episodes) < MANY_EPISODES:
        return f'<div class="episodes">{cards}</div>'
    return f'{_hour_links(episodes, clock)}<div class="episodes many">{cards}</div>'


def anchor(start_s: float) -> str:
    return f"at-{start_s:.2f}"


def event_span(night: Night, event: Event) -> Span:
    return event.start, max(event.start, night.summary.duration_s) if event.end is None else event.end


def priority(alarm: Event) -> str:
    named = (alarm.detail or {}).get("priority")
    return named if named in PRIORITIES else "medium"


def event_message(event: Event) -> str:
    detail = event.detail or {}
    text = str(detail.get("message") or detail.get("name") or event.kind.replace("_", " "))
    return escape(text[:1].upper() + text[1:])


def _shares_picture(first: Event, later: Event) -> bool:
    if later.kind == "alarm":
        return later.start - first.start <= ALARMS_TOGETHER_S
    return first.kind != "alarm" and later.start - first.start <= PAUSES_TOGETHER_S


def _hour_links(episodes: list[Episode], clock: Clock) -> str:
    firsts_s = {(e.events[0].start + clock.offset_s) // 3600: e.events[0].start for e in reversed(episodes)}
    links = (f'<a href="#{anchor(at_s)}">{clock.label(at_s, False)}</a>' for at_s in sorted(firsts_s.values()))
    return f'<nav class="note">Go to {" ".join(links)}</nav>'


def _span_shown(night: Night, events: list[Event]) -> Span:
    start_s = events[0].start
    end_s = max(event_span(night, event)[1] for event in events) + AFTER_S
    end_s = min(start_s + float(np.clip(end_s - start_s, *SHOWN_AFTER_START_S)), night.summary.duration_s)
    return max(0.0, min(start_s, end_s) - BEFORE_S), end_s


def _card(night: Night, clock: Clock, episode: Episode, max_points: int) -> str:
    ticks = clock.ticks(episode.span_s, at_most=5)
    alarm_names = [(event.detail or {}).get("name") for event in episode.events]
    charts = [(_wave_chart(night, episode, max_points), "excerpt", "Pulse wave")]
    for name, (title, _, style, alarms) in STRIPS.items():
        is_wanted = not alarms or any(alarm in alarm_names for alarm in alarms)
        if is_wanted and (strip := _strip(night, episode.span_s, name)):
            charts.append((strip, f"strip {style}", title))
    for chart, *_ in charts:
        chart.time_axis(ticks, with_labels=chart is charts[-1][0])
    pictures = "".join(chart.svg(style, description) for chart, style, description in charts)
    lines = "".join(_event_line(night, clock, event) for event in episode.events)
    starts_s = {event.start for event in episode.events if event.kind != "alarm"} | {episode.events[0].start}
    targets = "".join(f'<a id="{anchor(start_s)}"></a>' for start_s in sorted(starts_s))
    return f'<article class="card episode">{targets}<ul>{lines}</ul>{pictures}</article>'


def _event_line(night: Night, clock: Clock, event: Event) -> str:
    start_s, end_s = event_span(night, event)
    length = "at least " * (event.end is None) + duration(end_s - start_s)
    words = f"<time>{clock.label(start_s)}</time> <b>{event_message(event)}</b>"
    if event.kind == "alarm":
        return f'<li class="{priority(event)}">{words} {length}, {priority(event)}&nbsp;priority</li>'
    return f'<li class="breathing">{words} {length}</li>'


def _wave_chart(night: Night, episode: Episode, max_points: int) -> Chart:
    chart = Chart(episode.span_s, (-0.16, 1.12))
    chart.spans((event_span(night, e) for e in episode.events if e.kind != "alarm"), "shade breathing")
    for level in reversed(PRIORITIES):
        alarms = (e for e in episode.events if e.kind == "alarm" and priority(e) == level)
        chart.spans((event_span(night, alarm) for alarm in alarms), f"bar {level}", height=0.04)
    times_s, samples = night.wave.between(*episode.span_s)
    times_s, heights = _thinned(times_s, _fitted(samples, night), max_points)
    chart.spans(((times_s[gap][0], times_s[gap][-1]) for gap in gaps(heights)), "gap")
    chart.line(times_s, heights, "wave")
    breaths_s = night.breaths_s
    chart.dots(breaths_s[(breaths_s > episode.span_s[0]) & (breaths_s < episode.span_s[1])], -0.09, "dots breathing")
    return chart


def _strip(night: Night, span_s: Span, name: str) -> Chart | None:
    first_second = int(span_s[0])
    values = night.reading(name)[first_second : int(span_s[1])]
    if np.isnan(values).all():
        return None
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    ticks = round_ticks(min(low, LOW_SPO2_PCT), 100) if name == "spo2_pct" else round_ticks(max(0, low - 1), high + 1)
    margin = (ticks[-1] - ticks[0]) / 20
    chart = Chart(span_s, (ticks[0] - margin, ticks[-1] + margin))
    title, unit, *_ = STRIPS[name]
    chart.title(f"{title} {low:.0f}" + f" to {high:.0f}" * (round(high) > round(low)) + f" {unit}")
    chart.value_axis((ticks[0], ticks[-1]))
    chart.line(np.arange(len(values), dtype=np.float64) + first_second + 1, values, "line")
    return chart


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
