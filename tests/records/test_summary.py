import pytest

from edge.records.summary import Summary, format_duration
from edge.vitals import Event, State, Vitals


def night(seconds):
    """SpO2 is shown in the first half only, and is 88 in its first minute."""
    for t in range(1, seconds + 1):
        if t <= seconds / 2:
            yield Vitals(t, State.MONITORING, pulse_bpm=60, spo2_pct=88 if t <= 60 else 96)
        else:
            yield Vitals(t, State.NO_FINGER, "no finger")
    for start, points in ((100, 3), (200, 3), (200, 4)):
        yield Event(start + 5, "desaturation", start, None, {"points": points})


def test_figures_count_only_the_seconds_with_a_value():
    summary = Summary(night(3600))
    assert (summary.good_share, summary.under_90_s, summary.lowest_spo2_pct) == (0.5, 60, 88)
    assert (summary.spo2_pct.median, summary.breath_rate_bpm.median) == (96, None)
    assert (summary.desaturation_index(3), summary.desaturation_index(4)) == (4, 2)
    assert summary.reasons["pulse"] == {"no finger": 1800}


def test_too_little_signal_gives_no_figure():
    assert Summary(night(1000)).desaturation_index(3) is None
    assert Summary().under_90_s is None


@pytest.mark.parametrize(("seconds", "text"), [(0, "0 s"), (59.6, "1 min 0 s"), (28_740, "7 h 59 min")])
def test_durations(seconds, text):
    assert format_duration(seconds) == text
