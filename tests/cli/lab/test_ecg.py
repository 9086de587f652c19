import json

import numpy as np
import pytest
import wfdb
from PIL import Image

from edge.cli.main import main
from tools.ecg.rhythm import Rhythm
from tools.ecg.score import Tally
from tools.ecg.synthetic import synthetic_ecg

TRUTH = synthetic_ecg(40, Rhythm(ventricular_share=0.15), seed=3)
NOISE = np.random.default_rng(0).normal(size=len(TRUTH.samples))


@pytest.fixture
def record(tmp_path):
    def write(**signals):
        count = len(signals)
        samples = np.column_stack(list(signals.values()))
        wfdb.wrsamp("night", 250, ["mV"] * count, list(signals), samples, fmt=["16"] * count, write_dir=str(tmp_path))
        return tmp_path / "night"

    return write


@pytest.fixture
def ecg(capsys):
    def run(*arguments, exit_code=0):
        assert main(["lab", "ecg", *map(str, arguments)]) == exit_code
        out, err = capsys.readouterr()
        return err.splitlines()[-1] if exit_code else json.loads(out) if "--json" in arguments else out

    return run


def labels(result):
    return "".join(beat["label"] for beat in result["beats"])


@pytest.mark.parametrize("ending", ["", ".hea"])
def test_prints_waves_and_beats_of_lead_two(record, ecg, ending):
    result = ecg(f"{record(V5=NOISE, MLII=TRUTH.samples)}{ending}", "--json")
    assert list(result) == ["p", "qrs", "t", "beats"]
    assert labels(result) == TRUTH.labels
    for wave in ("p", "qrs", "t"):
        tally = Tally()
        tally.add(getattr(TRUTH, wave), np.array(result[wave]), TRUTH.span_s)
        assert tally.f1 > 0.95
        assert np.abs(tally.errors_s[0]).mean() < 0.02
    assert [beat["at"] for beat in result["beats"]] == [peak for _, peak, _ in result["qrs"]]


def test_a_span_keeps_the_record_s_clock(record, ecg):
    result = ecg(record(ii=NOISE, v2=TRUTH.samples), "--lead", "V2", "--start", 20, "--duration", 10, "--json")
    beats_s = np.array([beat["at"] for beat in result["beats"]])
    assert len(beats_s) >= 10
    assert 20 <= beats_s[0] < beats_s[-1] <= 30
    assert np.abs(beats_s[:, None] - TRUTH.qrs[:, 1]).min(axis=1).max() < 0.04


def test_reads_a_bare_column(tmp_path, ecg):
    np.savetxt(tmp_path / "lead.csv", TRUTH.samples, fmt="%.4f")
    assert f"{len(TRUTH.labels)}, of which {TRUTH.labels.count('V')} ventricular" in ecg(
        tmp_path / "lead.csv", "--rate", 250
    )


def test_annotations_read_back_and_replace_nothing_unasked(record, ecg):
    path = record(II=TRUTH.samples)
    result = ecg(path, "--annotations", f"{path}.waves", "--json")
    marks = wfdb.rdann(str(path), "waves")
    assert "".join(marks.symbol).startswith("(p)(N)(t)")
    assert "".join(symbol for symbol in marks.symbol if symbol in "NV") == TRUTH.labels
    assert marks.sample / marks.fs == pytest.approx(np.sort(result["p"] + result["qrs"] + result["t"], None), abs=0.003)
    assert "--force" in ecg(path, "--annotations", f"{path}.waves", exit_code=2)
    assert "ending of its own" in ecg(path, "--annotations", f"{path}.dat", "--force", exit_code=2)


def test_compares_a_pulse_wave_with_the_ecg(record, ecg, tmp_path):
    truth = synthetic_ecg(40)
    since_s = (np.arange(len(truth.samples))[:, None] / 250 - truth.qrs[:, 1] - 0.25).clip(0)
    pleth = (since_s**2 * np.exp(-since_s / 0.08)).sum(axis=1) * 300 + 0.002 * NOISE
    path = record(PLETH=pleth, II=truth.samples)
    pulse = ecg(path, "--json", "--out", tmp_path / "ecg.png")["pulse"]
    assert pulse["arrival_s"] == pytest.approx(0.25, abs=0.04)
    assert len(pulse["arrivals_s"]) == len(truth.qrs)
    assert pulse["agreement"]["seconds"] > 20
    assert pulse["agreement"]["mae_bpm"] < 1.5
    assert "pulse arrival" in ecg(path)
    colours = np.asarray(Image.open(tmp_path / "ecg.png").convert("RGB")).reshape(-1, 3)
    for wave_colour in ((0, 158, 115), (0, 114, 178), (230, 159, 0)):
        assert (colours == wave_colour).all(axis=1).sum() > 300


def test_a_pulse_channel_of_noise_gives_no_figures(record, ecg):
    pulse = ecg(record(PLETH=NOISE, II=TRUTH.samples), "--json")["pulse"]
    assert (pulse["arrival_s"], pulse["agreement"]) == (None, None)


def test_noise_gives_no_waves_in_any_output(record, ecg, tmp_path):
    path = record(ECG=NOISE)
    result = ecg(path, "--json", "--out", tmp_path / "ecg.svg", "--annotations", f"{path}.waves")
    assert result == {"p": [], "qrs": [], "t": [], "beats": []}
    assert not len(wfdb.rdann(str(path), "waves").sample)


@pytest.mark.parametrize(
    ("signals", "arguments", "message"),
    [
        ({"II": NOISE}, ["--lead", "V9"], '--lead V9 is not among the channels 1 "II"'),
        ({"II": NOISE}, ["--ppg", "II"], "both channel 1"),
        ({"PLETH": NOISE, "RESP": NOISE}, [], "choose with --lead"),
        ({"II": np.ones(2500)}, [], "flat line"),
    ],
)
def test_bad_input_gets_a_clear_line(record, ecg, signals, arguments, message):
    assert message in ecg(record(**signals), *arguments, exit_code=2)
