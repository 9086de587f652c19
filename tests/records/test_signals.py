from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from edge.errors import InputError
from edge.records import open_recording

WAVE = np.sin(np.arange(70_000) / 11)


@pytest.fixture
def wfdb_record(tmp_path):
    signals = np.column_stack([-WAVE, np.where(np.arange(len(WAVE)) == 66_000, np.nan, WAVE)])
    wfdb.wrsamp("night", 125, ["mV", "NU"], ["II", "PLETH"], signals, fmt=["16", "16"], write_dir=str(tmp_path))
    return tmp_path / "night"


@pytest.fixture(params=["edf", "bdf"])
def edf_file(request, tmp_path):
    file, signal = (edfio.Edf, edfio.EdfSignal) if request.param == "edf" else (edfio.Bdf, edfio.BdfSignal)
    file(
        [signal(np.arange(700.0), 1, label="SpO2"), signal(WAVE, 100, label="Pleth")],
        recording=edfio.Recording(startdate=date(2026, 3, 14)),
        starttime=time(22, 30, 5, 250_000),
        annotations=[edfio.EdfAnnotation(3, None, "Lights off")],
    ).write(tmp_path / "night.rec")
    return tmp_path / "night.rec"


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_wfdb_opens_by_any_of_its_names(read, wfdb_record, suffix):
    recording = read(wfdb_record.with_suffix(suffix))
    assert recording.rate_hz == 125
    assert_allclose(recording.ir, np.where(np.arange(len(WAVE)) == 66_000, np.nan, WAVE), atol=1e-4)


def test_wfdb_without_its_samples_names_the_missing_file(read, wfdb_record):
    wfdb_record.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"night\.dat, which it needs, is missing"):
        read(wfdb_record)


def test_edf_and_bdf_from_another_library(read, edf_file):
    recording = read(edf_file)
    assert (recording.rate_hz, recording.start) == (100, datetime(2026, 3, 14, 22, 30, 5, 250_000))
    assert_allclose(recording.ir, WAVE, atol=1e-4)
    with pytest.raises(InputError, match='channel 1 "SpO2" is 1 Hz'):
        read(edf_file, channel="spo2")


def test_edf_that_is_cut_short_is_read_as_far_as_it_goes(read, edf_file, capfd):
    edf_file.write_bytes(edf_file.read_bytes()[:-1000])
    samples = read(edf_file).ir
    assert 69_000 < len(samples) < 70_000
    assert_allclose(samples, WAVE[: len(samples)], atol=1e-4)
    assert capfd.readouterr().out == ""


def test_damaged_headers_get_one_line(read, edf_file, wfdb_record):
    edf_file.write_bytes(edf_file.read_bytes()[:300])
    wfdb_record.with_suffix(".hea").write_text("not a header\n")
    for path in (edf_file, wfdb_record):
        with pytest.raises(InputError, match="not readable as"):
            read(path)


# What a user has to say, and the rate and the number of samples that follow.
REAL_FILES = {
    "files/bare_column_100hz.csv": ({"rate_hz": 100}, 100, 2483),
    "files/bidmc_01_Signals.csv": ({}, 125, 11_250),
    "files/cut_off_lines.txt": ({"rate_hz": 100, "red": "1", "ir": "2"}, 100, 2131),
    "files/no_header_seconds_two_channels.csv": ({"red": "3", "ir": "2"}, 100, 1497),
    "files/opensignals.txt": ({"red": "3", "ir": "PORT9_CHN2"}, 1000, 30_000),
    "files/sample_red_ir_25hz.csv": ({"rate_hz": 25}, 25, 100),
    "files/timer_ms_and_hr.csv": ({}, 116.99, 15_000),
    "red-ir/afe4490_evm_01.csv": ({"rate_hz": 500}, 500, 15_000),
    "red-ir/afe4490_evm_with_ambient.xls": ({"rate_hz": 500}, 500, 2048),
    "red-ir/max30102_clean.csv": ({"rate_hz": 25, "red": "1", "ir": "2"}, 25, 2034),
    "red-ir/smartcare.csv": ({}, 100, 61_446),
    "marsh/marsh_0005.csv": ({}, 125, 113_304),
    "mimic-perform/mimic_perform_af_005.hea": ({}, 125, 150_001),
    "ppg-bp/100_1.txt": ({"rate_hz": 1000}, 1000, 2100),
}


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files_open_as_they_are(read, data_dir, name):
    choices, rate_hz, count = REAL_FILES[name]
    recording = read(data_dir / name, **choices)
    assert (recording.rate_hz, len(recording.ir)) == (pytest.approx(rate_hz, rel=1e-3), count)


@pytest.mark.parametrize("name", ["bidmc_01_Breaths.csv", "bidmc_01_Numerics.csv"])
def test_real_files_without_a_waveform_are_refused(data_dir, name):
    with pytest.raises(InputError, match="no channel looks like a pulse waveform"):
        open_recording(data_dir / "files" / name, rate_hz=125)
