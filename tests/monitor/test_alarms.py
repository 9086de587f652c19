import itertools

import pytest

from edge.monitor.alarms import Alarms, Priority
from edge.monitor.settings import Settings
from edge.vitals import State, Vitals

NORMAL = {"pulse_bpm": 70, "spo2_pct": 97, "breath_rate_bpm": 15}
NOTHING = dict.fromkeys(NORMAL)


class Bed:
    def __init__(self):
        self.alarms = Alarms(Settings())
        self._seconds = itertools.count(1)
        self.after(5)

    def after(self, seconds, state=State.MONITORING, *, armed=True, paused=False, faults=(), **readings):
        """The names of the alarms that are on after so long like this."""
        for t in itertools.islice(self._seconds, seconds):
            vitals = Vitals(float(t), state, **(NORMAL | readings))
            self.alarms.update(vitals, armed=armed, breathing_paused=paused, faults=faults)
        return [alarm.name for alarm in self.alarms.active]

    @property
    def sounding(self):
        return self.alarms.sounding and self.alarms.sounding.name


@pytest.fixture
def bed():
    return Bed()


@pytest.mark.parametrize(
    ("name", "priority", "delay_s", "reading", "at_limit", "beyond"),
    [
        ("spo2_low", Priority.MEDIUM, 10, "spo2_pct", 90, 89),
        ("spo2_very_low", Priority.HIGH, 5, "spo2_pct", 80, 79),
        ("pulse_low", Priority.HIGH, 10, "pulse_bpm", 40, 39),
        ("pulse_high", Priority.MEDIUM, 10, "pulse_bpm", 130, 131),
        ("breath_low", Priority.MEDIUM, 30, "breath_rate_bpm", 6, 5),
        ("breath_high", Priority.MEDIUM, 30, "breath_rate_bpm", 30, 31),
    ],
)
def test_a_limit_alarms_after_its_delay_and_clears(bed, name, priority, delay_s, reading, at_limit, beyond):
    assert name not in bed.after(100, **{reading: at_limit})
    assert name not in bed.after(delay_s, **{reading: beyond})
    assert bed.after(1, **{reading: beyond})[0] == name
    assert bed.alarms.sounding.priority is priority
    assert name in bed.after(4)
    assert bed.after(1) == []


def test_a_value_just_inside_the_limit_keeps_the_alarm_for_a_minute(bed):
    bed.after(20, spo2_pct=88)
    assert bed.after(59, spo2_pct=91) == ["spo2_low"]
    assert bed.after(1, spo2_pct=91) == []


def test_a_value_that_is_mostly_beyond_the_limit_alarms(bed):
    for _ in range(3):
        bed.after(6, spo2_pct=88)
        names = bed.after(1, spo2_pct=90)
    assert names == ["spo2_low"]


def test_losing_the_signal_is_not_recovery(bed):
    bed.after(20, spo2_pct=85)
    assert bed.after(300, State.WEAK_SIGNAL, **NOTHING) == ["spo2_low", "stale_pulse"]


def test_a_pause_alarms_at_once_and_comes_first(bed):
    bed.after(20, spo2_pct=85)
    assert bed.after(1, spo2_pct=85, paused=True) == ["breathing_pause", "spo2_low"]


@pytest.mark.parametrize(
    ("missing", "after_s", "name"),
    [("pulse_bpm", 30, "stale_pulse"), ("spo2_pct", 30, "stale_spo2"), ("breath_rate_bpm", 300, "stale_breathing")],
)
def test_a_reading_that_stays_away_alarms(bed, missing, after_s, name):
    assert bed.after(after_s - 1, **{missing: None}) == []
    assert bed.after(1, **{missing: None}) == [name]
    assert bed.after(1) == []


def test_probe_off_alarms_only_once_monitoring_has_begun(bed):
    assert bed.after(10, State.NO_FINGER, **NOTHING) == []
    assert bed.after(1, State.NO_FINGER, **NOTHING) == ["probe_off"]
    assert bed.after(100, State.NO_FINGER, armed=False, **NOTHING) == []


def test_a_probe_that_comes_and_goes_without_a_pulse_still_alarms(bed):
    for _ in range(4):
        bed.after(6, State.NO_FINGER, **NOTHING)
        names = bed.after(2, State.SEARCHING, **NOTHING)
    assert names == ["stale_pulse"]


def test_silence_lasts_two_minutes(bed):
    bed.after(20, spo2_pct=85)
    bed.alarms.silence()
    assert bed.after(119, spo2_pct=85) == ["spo2_low"]
    assert bed.sounding is None
    bed.after(1, spo2_pct=85)
    assert bed.sounding == "spo2_low"


@pytest.mark.parametrize(("change", "name"), [({"spo2_pct": 70}, "spo2_very_low"), ({"pulse_bpm": 150}, "pulse_high")])
def test_a_higher_or_new_alarm_breaks_through(bed, change, name):
    bed.after(20, spo2_pct=85)
    bed.alarms.silence()
    bed.after(12, **({"spo2_pct": 85} | change))
    assert bed.sounding == name


def test_an_alarm_that_returns_is_not_still_silenced(bed):
    bed.after(20, spo2_pct=85)
    bed.alarms.silence()
    bed.after(10)
    bed.after(12, spo2_pct=85)
    assert bed.sounding == "spo2_low"
