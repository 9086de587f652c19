import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from edge.records import open_recording

SIGNAL_COMMANDS = ("scalogram", "denoise", "pulses", "features")


@pytest.fixture(scope="module")
def recording(tmp_path_factory, light, write_recording):
    return write_recording(tmp_path_factory.mktemp("lab") / "rest.csv", 1e6 * light(60))


def is_drawn(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("L")).std() > 15


def test_scalogram_writes_every_view_and_its_arrays(lab, recording, tmp_path):
    files = ("--out", tmp_path / "s.png", "--save", tmp_path / "s.npz")
    span = ("--start", 10, "--duration", 12, "--high", 5, "--voices", 8)
    numbers = lab("scalogram", recording, *span, "--reassign", "--view", "all", *files, "--json")
    energy = numbers["energy"]
    assert energy["wavelet_in_band"] == pytest.approx(energy["signal_in_band"], rel=0.02)
    assert energy["reassigned"] == pytest.approx(energy["scalogram"])
    assert any(abs(step["rate_bpm"] - 72) < 5 for step in numbers["steps"])
    assert all(10 <= line["times_s"][0] <= 22 for line in numbers["ridges"] + numbers["maxima"])
    with np.load(tmp_path / "s.npz") as arrays:
        assert arrays["density"].mean(axis=1) == pytest.approx(numbers["spectrum"])
    assert is_drawn(tmp_path / "s.png")


def test_denoise_saves_a_file_that_opens_again_and_is_not_replaced_unasked(lab, recording, tmp_path):
    saved = tmp_path / "clean.csv"
    lab("denoise", recording, "--method", "ridge", "--save", saved, "--out", tmp_path / "d.png")
    samples = np.concatenate([block.ir for block in open_recording(saved, channel="pulse").blocks()])
    assert samples == pytest.approx(lab("denoise", recording, "--method", "ridge", "--json")["pulse"], rel=1e-5)
    assert is_drawn(tmp_path / "d.png")
    assert "--force" in lab("denoise", recording, "--save", saved, status=2)


def test_pulses_lists_beats_on_the_clock_of_the_recording(lab, recording, tmp_path):
    beats = lab(
        "pulses", recording, "--start", 20, "--duration", 20, "--height", 180, "--json", "--out", tmp_path / "p.png"
    )
    assert len(beats) == pytest.approx(24, abs=2)
    for beat in beats[:-1]:
        assert 20 <= beat["onset_s"] < beat["upslope_s"] < beat["peak_s"] < beat["notch_s"] < beat["diastolic_s"] < 40
        assert beat["stiffness_index_m_s"] == pytest.approx(1.8 / beat["peak_to_peak_s"])
    assert "needs --height" in lab("pulses", recording)
    assert is_drawn(tmp_path / "p.png")


def test_features_find_the_rates_and_say_null_for_the_rest(lab, recording, tmp_path):
    numbers = lab("features", recording, "--json", "--out", tmp_path / "f.png")
    assert [row["frequency_hz"] for row in numbers["at"].values()] == pytest.approx([1.2, 1.2, 0.25], rel=0.04)
    assert numbers["markers"]["power_0.02_0.06_hz"] is None
    assert is_drawn(tmp_path / "f.png")


@pytest.mark.parametrize("command", SIGNAL_COMMANDS)
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--start 100", "ends at 60 s"),
        ("--start 1e308", "ends at 60 s"),
        ("--duration 0.2", "at least 1 s"),
        ("--duration 1e-9", "no usable samples"),
        ("--duration nan", "finite"),
        ("--out figure.txt", "must end in"),
        ("--out missing/figure.png", "does not exist"),
    ],
)
def test_a_bad_option_is_named(lab, recording, command, options, cause):
    assert cause in lab(command, recording, *options.split(), status=2)


@pytest.mark.parametrize(
    "arguments",
    ["scalogram --low 9 --high 2", "denoise --high 90", "features --at 90", "features --at x", "pulses --height 6"],
)
def test_an_impossible_value_is_named(lab, recording, arguments):
    assert arguments.split()[-1] in lab(*arguments.split(), recording, status=2)


def test_a_missing_extra_says_how_to_install_it(lab, recording, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    assert "[lab]" in lab("pulses", recording, status=1)


def test_pulses_of_a_real_segment(lab, data_dir):
    beats = lab("pulses", data_dir / "ppg-bp" / "100_1.txt", "--rate", 1000, "--json")
    assert len(beats) in (2, 3)
    assert beats[0]["onset_s"] < beats[0]["peak_s"] < beats[0]["notch_s"] < beats[1]["onset_s"]


def test_the_example_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs" / "lab.md").read_text(encoding="utf-8")
    names = {}
    exec(manual.split("```python")[1].split("```")[0], names)
    assert len(names["crest_times_s"]) == pytest.approx(30 * 7 / (2 * np.pi), abs=2)
