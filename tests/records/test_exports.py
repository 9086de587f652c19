import csv
import resource
import struct
from datetime import UTC, datetime, time, timedelta

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from edge.records.log import Log, LogWriter
from edge.vitals import Block, Event, State, Vitals

READERS = {"edf": edfio.read_edf, "bdf": edfio.read_bdf}


@pytest.fixture
def export(pulseridge, tmp_path):
    def run(log, kind, *options):
        out = tmp_path / f"night.{kind}"
        code, _, errors = pulseridge("export", log, "--format", kind, "--out", out, *options)
        assert code == 0, errors
        return out

    return run


def write_log(folder, ir, records=(), rate_hz=25, year=2026):
    with LogWriter(folder / "logs", rate_hz) as writer:
        writer.mark_clock(0, datetime(year, 3, 14, 22, 30, tzinfo=UTC).timestamp(), synchronised=True)
        writer.write(Block(np.asarray(ir, float)), records)
    return writer.path


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_each_second_with_its_zone_and_blanks_for_the_unknown(export, format_1):
    table = rows(export(format_1, "csv"))
    assert len(table) == 100
    assert table[69]["time"] == "2026-12-21T13:17:49.200+01:00"
    assert [table[69][name] for name in ("t_s", "state", "pulse_bpm", "spo2_pct")] == [
        "70.0",
        "monitoring",
        "71.9",
        "84.0",
    ]
    assert [table[84][name] for name in ("state", "pulse_bpm", "spo2_pct")] == ["no_finger", "", ""]
    assert "breath_guess_bpm" not in table[0]


def test_csv_lists_each_event_once(export, format_1):
    table = rows(export(format_1, "csv", "--table", "events"))
    assert [(row["kind"], row["name"], row["t_s"], row["duration_s"]) for row in table] == [
        ("desaturation", "", "44.0", "31.0"),
        ("alarm", "spo2_low", "58.0", "42.0"),
        ("alarm", "probe_off", "86.0", "5.0"),
    ]


@pytest.mark.parametrize(("table", "count"), [("beats", 97), ("breaths", 12)])
def test_csv_lists_marks(export, format_1, table, count):
    assert len(rows(export(format_1, "csv", "--table", table))) == count


def test_text_stays_text_in_a_spreadsheet(export, tmp_path):
    log = write_log(tmp_path, range(50), [Vitals(1.0, State.SEARCHING, '=1+1,"\n'), Event(1.0, "@x", 0.0)])
    assert rows(export(log, "csv"))[0]["reason"] == "'=1+1,\"\n"
    assert rows(export(log, "csv", "--table", "events", "--force"))[0]["kind"] == "'@x"


@pytest.mark.parametrize(("options", "error"), [(["csv", "--table", "samples"], 0), (["bdf"], 0), (["edf"], 12)])
def test_exported_samples_open_as_a_recording(export, read, format_1, options, error):
    recording = read(export(format_1, *options))
    with Log(format_1) as log:
        stored = log.samples(0, 100)
    assert recording.rate_hz == 250
    assert_allclose([recording.red, recording.ir], [stored.red, stored.ir], rtol=0, atol=error)


@pytest.mark.parametrize(("kind", "error"), [("edf", 12), ("bdf", 0)])
def test_an_independent_library_reads_edf_and_bdf(export, format_1, kind, error):
    edf = READERS[kind](export(format_1, kind))
    with Log(format_1) as log:
        stored, vitals = log.samples(0, 100), list(log.vitals())
    assert edf.reserved == f"{kind.upper()}+C"
    assert (str(edf.startdate), edf.starttime, edf.duration) == ("2026-12-21", time(13, 16, 39), 100)
    assert edf.labels == ("Pleth Red", "Pleth IR", "SpO2", "Pulse", "Resp rate", "Perfusion")
    assert [signal.physical_dimension for signal in edf.signals] == ["counts", "counts", "%", "bpm", "bpm", "%"]
    assert_allclose(edf.get_signal("Pleth IR").data, np.nan_to_num(stored.ir), rtol=0, atol=error)
    for label, name in (("SpO2", "spo2_pct"), ("Pulse", "pulse_bpm"), ("Resp rate", "breath_rate_bpm")):
        assert_allclose(edf.get_signal(label).data, [getattr(second, name) or 0 for second in vitals], atol=1e-6)

    annotations = set(map(tuple, edf.annotations))
    assert {(44, 31, "Desaturation: 4 points"), (86, 5, "Alarm: probe off")} < annotations
    assert (0, None, "Start 2026-12-21T13:16:39.200+01:00") in annotations
    unknown = [second for at, length, text in annotations if text == "No SpO2" for second in np.arange(at, at + length)]
    assert sorted(unknown) == [second.t - 1 for second in vitals if second.spo2_pct is None]


def test_edf_keeps_a_crowd_of_annotations_and_the_last_part_of_a_second(export, read, tmp_path):
    ir = np.where(np.arange(1130) % 25 == 7, np.nan, np.arange(1130) % 50 - 20)
    out = export(write_log(tmp_path, ir, [Event(1.0, "fault", n / 10, 4.0) for n in range(30)], rate_hz=250), "edf")
    assert sum(note.text == "Fault" for note in edfio.read_edf(out).annotations) == 30
    assert_array_equal(read(out).ir, [*ir, *[np.nan] * 120])


def test_viatom_follows_the_layout_that_oscar_reads(pulseridge, format_1, tmp_path):
    assert pulseridge("export", format_1, "--format", "viatom", "--out", f"{tmp_path}/oscar/")[0] == 0
    contents = (tmp_path / "oscar" / "Pulseridge_20261221131639").read_bytes()
    assert struct.unpack("<HHBBBBBIH", contents[:15]) == (3, 2026, 12, 21, 13, 16, 39, len(contents), 100)
    assert contents[15:40] == bytes(25)
    records = list(struct.iter_unpack("5B", contents[40:]))
    assert (len(records), records[17], records[21]) == (25, (84, 72, 0, 0, 0), (255, 255, 255, 0, 0))


def test_viatom_keeps_a_pulse_without_spo2_and_warns_of_a_name_oscar_would_miss(pulseridge, tmp_path):
    log = write_log(tmp_path, range(100), [Vitals(t, State.MONITORING, pulse_bpm=60 + t) for t in (1.0, 3.0)])
    code, _, errors = pulseridge("export", log, "--format", "viatom", "--out", tmp_path / "night")
    assert (code, (tmp_path / "night").read_bytes()[40:]) == (0, bytes([255, 62, 0, 0, 0]))
    assert "rename it to Pulseridge_2026031" in errors


def test_viatom_splits_a_long_log(pulseridge, tmp_path):
    log = write_log(tmp_path, np.zeros(25 * 3600 * 20))
    assert "give a folder" in pulseridge("export", log, "--format", "viatom", "--out", tmp_path / "night")[2]
    assert pulseridge("export", log, "--format", "viatom", "--out", tmp_path)[0] == 0
    first, second = sorted(tmp_path.glob("Pulseridge_*"))
    assert [int.from_bytes(path.read_bytes()[13:15], "little") for path in (first, second)] == [65_532, 6468]
    starts = [datetime.strptime(path.name, "Pulseridge_%Y%m%d%H%M%S") for path in (first, second)]
    assert starts[1] - starts[0] == timedelta(seconds=65_532)


@pytest.mark.parametrize("kind", ["csv", "edf", "bdf", "viatom"])
def test_nothing_is_replaced_without_force(pulseridge, format_1, tmp_path, kind):
    out = tmp_path / "mine"
    out.write_text("precious")
    code, _, errors = pulseridge("export", format_1, "--format", kind, "--out", out)
    assert (code, out.read_text(), errors.count("\n")) == (2, "precious", 1)
    assert pulseridge("export", format_1, "--format", kind, "--out", out, "--force")[0] == 0
    assert out.stat().st_size > 100
    assert pulseridge("export", format_1, "--format", kind, "--out", format_1, "--force")[0] == 2


@pytest.mark.parametrize("kind", ["csv", "edf", "bdf"])
def test_a_full_disk_leaves_the_old_file_and_no_draft(pulseridge, format_1, tmp_path, kind):
    out = tmp_path / "mine"
    out.write_text("precious")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        code, _, errors = pulseridge("export", format_1, "--format", kind, "--out", out, "--force")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (code, errors.count("\n"), out.read_text()) == (1, 1, "precious")
    assert sorted(tmp_path.iterdir()) == [format_1, out]


def test_a_wrong_clock_can_be_put_right(pulseridge, export, tmp_path):
    log = write_log(tmp_path, range(100), year=1970)
    assert "--start" in pulseridge("export", log, "--format", "edf", "--out", tmp_path / "x")[2]
    assert pulseridge("export", log, "--format", "edf", "--out", tmp_path / "x", "--start", "last night")[0] == 2
    edf = edfio.read_edf(export(log, "edf", "--start", "2026-03-14T23:05+01:00"))
    assert (str(edf.startdate), edf.starttime) == ("2026-03-14", time(23, 5))
