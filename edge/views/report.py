"""The morning report: one HTML file with no script and nothing outside it."""

from collections import defaultdict
from datetime import timedelta
from html import escape
from importlib.resources import files
from string import Template

from edge.records.summary import LOW_SPO2_PCT, SHORTEST_SPO2_FOR_INDEX_S
from edge.views.charts import Clock, duration
from edge.views.episodes import anchor, event_message, event_span, priority, render_episodes
from edge.views.night import Night
from edge.views.outlet import PRIORITIES
from edge.views.rules import rules_of
from edge.views.trends import render_scalograms, render_trends
from edge.vitals.types import Event

SIZE_BYTES = 4_700_000
"""The waveforms share what the rest of the report leaves of this."""
BLANK = "––"
SHOWN_ELSEWHERE = ("breathing_pause", "alarm", "desaturation")


def render_report(night: Night) -> str:
    clock = Clock(night.recording.start)
    page = Template(_asset("report.html"))
    parts = {
        "style": _asset("base.css") + _asset("report.css"),
        "title": _title(night),
        "facts": _facts(night),
        "cautions": "".join(f'<p class="caution">{caution}</p>' for caution in _cautions(night)),
        "figures": "\n".join(_figures(night, clock)),
        "trends": render_trends(night, clock),
        "scalograms": render_scalograms(night, clock),
        "findings": _findings(night, clock),
        "episodes_note": _episodes_note(night),
        "rules": "\n".join(f"<div><dt>{n}</dt><dd>{escape(rule)}</dd></div>" for n, rule in rules_of(night).items()),
        "source": _source(night),
    }
    spare_bytes = SIZE_BYTES - sum(len(part.encode(errors="replace")) for part in parts.values())
    return page.substitute(parts, episodes=render_episodes(night, clock, spare_bytes))


def _asset(name: str) -> str:
    return (files("edge.views") / "assets" / name).read_text("utf-8")


def _title(night: Night) -> str:
    start = night.recording.start
    return f"{start:%A} {start.day} {start:%B %Y}" if start else escape(night.recording.name)


def _facts(night: Night) -> str:
    start, profile = night.recording.start, f"{night.settings.profile}&nbsp;profile"
    if not start:
        return f"Times count from the start, as h:mm or h:mm:ss · {profile}"
    end = start + timedelta(seconds=night.summary.duration_s)
    until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%A %H:%M}"
    zone = f" ({escape(start.tzname() or '')})" if start.tzinfo else ""
    return f"{start:%H:%M} to {until}{zone} · {escape(night.recording.name)} · {profile}"


def _cautions(night: Night) -> list[str]:
    log, cautions = night.recording.log, []
    if log and log.simulated:
        cautions.append("This log comes from the simulator. Nobody was wearing the clip.")
    if log and not log.clock_synchronised:
        cautions.append("No time server had set the monitor's clock, so the date and times may be wrong.")
    if log and not log.complete:
        cautions.append("This log was not closed: the monitor is still recording, or it was cut off.")
    return cautions


def _figures(night: Night, clock: Clock) -> list[str]:
    summary = night.summary
    return [
        _tile("Duration", _large_numbers(duration(summary.duration_s))),
        _tile("Good signal", _percent(summary.good_share), f"{duration(summary.pulse_bpm.shown_s)} with a pulse"),
        _pauses_tile(night),
        _alarms_tile(night),
        *_oxygen_tiles(night, clock),
    ]


def _pauses_tile(night: Night) -> str:
    summary, name = night.summary, "Breathing pauses"
    if summary.pauses:
        start_s, end_s = max((event_span(night, pause) for pause in summary.pauses), key=lambda span: span[1] - span[0])
        longest = f'<a href="#{anchor(start_s)}">the longest</a> {duration(end_s - start_s)}'
        return _tile(name, f"<b>{len(summary.pauses)}</b>", longest)
    if night.is_scarce("breath_rate_bpm"):
        return _tile(name, None, f"breathing was {_how_scarce(summary.breath_rate_bpm.shown_s)}")
    return _tile(name, "<b>0</b>", f"in {duration(summary.breath_rate_bpm.shown_s)} with breathing measured")


def _how_scarce(shown_s: int) -> str:
    return f"measured for only {duration(shown_s)}" if shown_s else "not measured"


def _alarms_tile(night: Night) -> str:
    if not night.recording.log:
        return _tile("Alarms", None, "only a monitor's log has them")
    levels = [priority(alarm) for alarm in night.summary.alarms]
    counts = ", ".join(f"{levels.count(level)}&nbsp;{level}" for level in PRIORITIES if level in levels)
    return _tile("Alarms", f"<b>{len(levels)}</b>", counts)


def _oxygen_tiles(night: Night, clock: Clock) -> list[str]:
    summary = night.summary
    names = ("Lowest SpO2", f"Time under {LOW_SPO2_PCT} %", *(f"Desaturation index, {n}&nbsp;points" for n in (3, 4)))
    lowest_pct, under_s = summary.lowest_spo2_pct, summary.under_90_s
    if lowest_pct is None or under_s is None:
        return [_tile(name, None, "SpO2 was not measured") for name in names]
    # Rounding must not put a lowest value of 90 beside time spent under 90.
    lowest = f"{lowest_pct:.1f}" if lowest_pct < LOW_SPO2_PCT <= round(lowest_pct) else f"{lowest_pct:.0f}"
    share = f"{100 * under_s / summary.spo2_pct.shown_s:.1f} % of the time with SpO2"
    tiles = [
        _tile(names[0], f"<b>{lowest}</b> %", f"at {clock.label(summary.lowest_spo2_at_s or 0)}"),
        _tile(names[1], _large_numbers(duration(under_s)), share),
    ]
    for name, points in zip(names[2:], (3, 4), strict=True):
        index, count = summary.desaturation_index(points), len(summary.desaturations(points))
        falls = f"{count} fall{'s' * (count != 1)}"
        if index is None:
            tiles.append(_tile(name, None, f"{falls}; an index needs {SHORTEST_SPO2_FOR_INDEX_S // 60} min of SpO2"))
        else:
            tiles.append(_tile(name, f"<b>{index:.1f}</b> /h", f"{falls} in {duration(summary.spo2_pct.shown_s)}"))
    return tiles


def _tile(name: str, value: str | None, note: str = "") -> str:
    shown = value or f'<b class="blank">{BLANK}</b>'
    return f'<div><dt>{name}</dt><dd class="value">{shown}</dd><dd class="note">{note}</dd></div>'


def _large_numbers(text: str) -> str:
    return " ".join(f"<b>{word}</b>" if word.isdigit() else word for word in text.split())


def _percent(share: float) -> str:
    """Only all is 100 %, and only none is 0 %."""
    return f"<b>{min(max(100 * share, share > 0), 99 + (share >= 1)):.0f}</b> %"


def _findings(night: Night, clock: Clock) -> str:
    """Every other kind of event, known to this version or not."""
    by_name = defaultdict(list)
    for event in night.summary.events():
        if event.kind not in SHOWN_ELSEWHERE:
            by_name[event_message(event)].append(event)
    if not by_name:
        return ""
    rows = "".join(
        f"<tr><th>{name}</th><td>{len(events)}</td><td>{_extent(night, events)}</td>"
        f"<td>{clock.label(events[0].start)}</td></tr>"
        for name, events in by_name.items()
    )
    head = '<tr class="note"><th>Event</th><td>Times</td><td>In all</td><td>First at</td></tr>'
    return f'<section class="whole"><h2>Other events</h2><div class="card"><table>{head}{rows}</table></div></section>'


def _extent(night: Night, events: list[Event]) -> str:
    """A fault about lost samples stays open for a while after them, so its length would overstate the loss."""
    counts = [count for event in events if isinstance(count := (event.detail or {}).get("count"), int)]
    if counts:
        return f"{sum(counts)} sample{'s' * (sum(counts) != 1)}"
    return duration(sum(end_s - start_s for start_s, end_s in (event_span(night, event) for event in events)))


def _episodes_note(night: Night) -> str:
    if night.summary.pauses or night.summary.alarms:
        return "The pulse wave where each began. Dots are breaths, a pause is shaded and an alarm is a bar on top."
    shown_s = night.summary.breath_rate_bpm.shown_s
    pauses = f"No pause was found in the {duration(shown_s)} with breathing measured."
    if night.is_scarce("breath_rate_bpm"):
        pauses = f"Breathing was {_how_scarce(shown_s)}, so nothing can be said of pauses."
    return pauses + " No alarm was raised." * bool(night.recording.log)


def _source(night: Night) -> str:
    recording = night.recording
    how = "shows the readings and alarms stored in" if recording.log else "comes from an analysis of"
    notes = f" On reading it: {'; '.join(recording.notes)}." if recording.notes else ""
    return escape(f"This report {how} {recording.name}, sampled at {recording.rate_hz:g} Hz.{notes}")
