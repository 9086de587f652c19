"""Each fault's built-in scenario: readings never stop coming, the reason is shown and logged, and all comes back."""

import os
import resource

import numpy as np
import pytest
from PIL import Image

from edge.monitor import acquisition, drawing
from edge.records.log import Log
from edge.sim.scenario import FaultKind
from tools import soak


def is_written(words, path):
    """Whether the picture holds these words, small or large, light or dark."""
    picture, small = np.array(Image.open(path)), drawing.text(words)
    for pattern in (small, ~small, drawing.text(words, 2)):
        if pattern.shape[1] <= picture.shape[1]:
            windows = np.lib.stride_tricks.sliding_window_view(picture, pattern.shape)
            if (windows == pattern).all(axis=(2, 3)).any():
                return True
    return False


@pytest.mark.parametrize(
    ("scenario", "duration_s", "fault", "alarm", "words", "shown_at_s"),
    [
        ("chip-absent", 40, "chip_absent", None, "No sensor board", 10),
        ("chip-lost", 100, "chip_absent", "sensor_fault", "No sensor board", 70),
        ("brown-out", 80, "brown_out", None, "Sensor lost power", 62),
        ("bus-errors", 90, "bus_error", "sensor_fault", "Sensor wiring fault", 65),
        ("stuck-converter", 90, "chip_stuck", None, "Sensor stuck", 65),
        ("probe-unplugged", 110, "no_probe", "probe_unplugged", "No probe", 65),
        ("finger-out", 110, None, "probe_off", "No finger", 65),
        ("too-much-light", 110, "too_much_light", "too_much_light", "Too bright", 65),
    ],
)
def test_readings_return_after_the_sensor_fails(
    simulate, tmp_path, scenario, duration_s, fault, alarm, words, shown_at_s
):
    run = simulate(scenario, duration_s, "--display", f"png:{tmp_path}")
    assert list(run.vitals) == list(range(1, duration_s + 1))
    assert run.vitals[duration_s]["pulse_bpm"] == pytest.approx(72, abs=2)
    assert is_written(words, tmp_path / f"{shown_at_s:06d}.png")
    gap = [record for record in run.vitals.values() if record["state"] not in ("monitoring", "searching", "no_signal")]
    assert gap
    assert all(record["reason"] and record["pulse_bpm"] is record["spo2_pct"] is None for record in gap)
    with Log(run.folder / "log-000001.db") as log:
        ended = {(e.kind, (e.detail or {}).get("name")) for e in log.events() if e.end and e.end < duration_s}
    assert ended >= {(kind, name) for kind, name in (("fault", fault), ("alarm", alarm)) if name}


@pytest.mark.parametrize(
    ("scenario", "duration_s", "fault", "words", "shown_at_s"),
    [
        ("dead-data-ready", 130, "data_ready", "Check DRDY wire", 70),
        ("display-missing", 40, "display", "Display fault", 33),
        ("display-failing", 90, "display", "Display fault", 82),
        ("disk-full", 100, "log", "Disk full", 70),
        ("disk-read-only", 100, "log", "Disk read-only", 70),
        ("clock-step", 70, "clock_step", "Clock changed", 62),
    ],
)
def test_measuring_goes_on_through_other_faults(simulate, tmp_path, scenario, duration_s, fault, words, shown_at_s):
    run = simulate(scenario, duration_s, "--display", f"png:{tmp_path}")
    assert all(run.vitals[t]["pulse_bpm"] for t in range(15, duration_s + 1))
    assert run.ended("fault")[fault]["end"] < duration_s
    assert run.errors.count(run.ended("fault")[fault]["detail"]["message"]) == 1
    assert is_written(words, tmp_path / f"{shown_at_s:06d}.png")
    with Log(run.folder / "log-000001.db") as log:
        assert [record.as_dict() for record in log.records()] == run.records
        assert not np.isnan(log.samples(5, duration_s).ir).any()


def test_a_clock_that_was_wrong_at_boot_still_dates_the_log(simulate):
    run = simulate("clock-wrong", 70)
    assert list(run.ended("fault")) == ["clock_unset", "clock_step"]
    with Log(run.folder / "log-000001.db") as log:
        assert log.clock_synchronised
        assert log.start.timestamp() == pytest.approx(log.path.stat().st_mtime, abs=600)


def test_a_dead_or_hung_sampler_is_replaced(simulate):
    run = simulate("acquisition-dies", 140)
    begun = [record["start"] for record in run.records if record.get("kind") == "fault" and record["end"] is None]
    assert begun == pytest.approx([60, 120], abs=1)
    assert run.ended("fault")["acquisition"]["detail"]["message"] == acquisition.PROCESS_FAULT.message
    assert list(run.vitals) == list(range(1, 141))
    assert run.vitals[100]["pulse_bpm"] == pytest.approx(72, abs=2)
    assert run.vitals[140]["pulse_bpm"] == pytest.approx(72, abs=2)


def test_lost_samples_are_counted_and_keep_their_place(simulate):
    run = simulate('[[faults]]\nkind = "late_read"\nat_s = 10.02\nfor_s = 0.4\n', 20)
    count = run.ended("fault")["lost_samples"]["detail"]["count"]
    assert count == pytest.approx(100, abs=2)
    assert f"{count} samples lost" in run.errors
    with Log(run.folder / "log-000001.db") as log:
        holes_s = 5 + np.flatnonzero(np.isnan(log.samples(5, 20).ir)) / log.rate_hz
    assert len(holes_s) == count
    assert holes_s[0] == pytest.approx(10.02, abs=0.01)


def test_alarms_sound_with_neither_disk_nor_display(simulate, tmp_path):
    scenario = '[patient]\nspo2_pct = 84\n[[faults]]\nkind = "disk_full"\n[[faults]]\nkind = "display_missing"\n'
    run = simulate(scenario, 40, "--display", f"png:{tmp_path}")
    assert set(run.ended("alarm")) == {"spo2_low", "log_fault", "display_fault"}
    assert "No space left" in run.errors.splitlines()[-1]


def test_a_disk_that_really_refuses_stops_nothing(start):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    monitor = start(
        "--speed",
        "max",
        "--duration",
        40,
        "--jsonl",
        preexec_fn=limit_files,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    output, errors = monitor.communicate()
    assert monitor.returncode == 0
    assert output.count(b'"vitals"') == 40
    assert b"log_fault" in output
    assert b"cannot write the log" in errors


def test_the_size_cap_removes_the_oldest_log_and_says_so(simulate, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/log-000001.db").write_bytes(bytes(1_000_000))
    (tmp_path / "settings.toml").write_text("[log]\nmax_mb = 1\n")
    run = simulate("healthy", 5, "--config", tmp_path / "settings.toml")
    assert "log-000001.db" in run.ended("notice")["log_removed"]["detail"]["message"]
    assert "removed the oldest log" in run.errors
    assert len(list(run.folder.iterdir())) == 1


def test_a_short_soak_with_every_kind_of_fault(tmp_path):
    checks = soak.soak(tmp_path, 600, soak.random_faults(600, 600 / len(FaultKind), seed=1))
    assert [words for passed, words in checks if not passed] == []
