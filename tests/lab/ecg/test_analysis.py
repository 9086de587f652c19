import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.lab.ecg import analyze_ecg
from edge.lab.ecg.analysis import PIECE_S
from edge.lab.ecg.model import SHIPPED, Model, shipped_model
from tools.ecg.data import read_ludb, read_mitdb
from tools.ecg.rhythm import Rhythm
from tools.ecg.score import Tally
from tools.ecg.synthetic import not_an_ecg, synthetic_ecg


def tally(truth, ecg, wave):
    result = Tally()
    result.add(getattr(truth, wave), getattr(ecg, wave), truth.span_s)
    return result


def assert_orderly(ecg, duration_s):
    marks = np.vstack([ecg.p, ecg.qrs, ecg.t])
    times_s = np.r_[0, marks[np.argsort(marks[:, 1])].ravel(), duration_s]
    assert (np.diff(times_s) >= 0).all()
    assert len(ecg.labels) == len(ecg.qrs)


@pytest.mark.parametrize(("rate_hz", "heart_bpm"), [(100, 70), (125, 45), (257.3, 100), (360, 140), (1000, 60)])
def test_finds_every_wave_and_its_boundaries(rate_hz, heart_bpm):
    truth = synthetic_ecg(20, Rhythm(heart_bpm), rate_hz=rate_hz)
    ecg = analyze_ecg(truth.samples, rate_hz)
    for wave in ("p", "qrs", "t"):
        result = tally(truth, ecg, wave)
        assert result.f1 == 1
        assert (np.abs(result.errors_s[0]).mean(axis=0) < [0.025, 0.008, 0.025]).all()
    assert ecg.labels == truth.labels


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (3000, 2e6), (-1, 0)])
def test_units_offset_and_polarity_do_not_matter(gain, offset):
    truth = synthetic_ecg(20, Rhythm(ventricular_share=0.2), seed=1)
    ecg = analyze_ecg(gain * truth.samples + offset, truth.rate_hz)
    assert ecg.labels == truth.labels
    assert ecg.beats_s == pytest.approx(truth.qrs[:, 1], abs=0.04)


def test_hum_and_drift_do_not_matter():
    truth = synthetic_ecg(20, rate_hz=500)
    turns = 2 * np.pi * np.arange(len(truth.samples)) / 500
    ecg = analyze_ecg(truth.samples + 0.2 * np.sin(50 * turns) + 1.5 * np.sin(0.2 * turns), 500)
    assert min(tally(truth, ecg, wave).f1 for wave in ("p", "qrs", "t")) > 0.97


@pytest.mark.parametrize(
    ("rhythm", "qrs_s"),
    [
        (Rhythm(ventricular_share=1), 0.09),
        (Rhythm(ventricular_share=0.2, run_share=0.6), 0.09),
        (Rhythm(atrial_share=0.3), 0.09),
        (Rhythm(pause_share=0.15), 0.09),
        (Rhythm(90, fibrillation=True, ventricular_share=0.1), 0.09),
        (Rhythm(ventricular_share=0.1), 0.15),
    ],
    ids=["bigeminy", "runs", "early atrial beats", "pauses", "fibrillation", "bundle-branch block"],
)
def test_labels_only_ventricular_beats_ventricular(rhythm, qrs_s):
    truth = synthetic_ecg(60, rhythm, qrs_s=qrs_s, seed=2)
    assert analyze_ecg(truth.samples, truth.rate_hz).labels == truth.labels


def test_fibrillatory_waves_seldom_pass_for_p_waves():
    truth = synthetic_ecg(60, Rhythm(80, fibrillation=True))
    ecg = analyze_ecg(truth.samples, truth.rate_hz)
    assert len(ecg.p) < 0.15 * len(ecg.qrs)
    assert tally(truth, ecg, "t").f1 > 0.97


@pytest.mark.parametrize("shift_s", [-0.004, 0, 0.004])
def test_a_beat_on_the_border_of_two_pieces_is_found_once(shift_s):
    truth = synthetic_ecg(1.5 * PIECE_S)
    border_s = truth.qrs[110, 1] + shift_s
    ecg = analyze_ecg(truth.samples[: round(2 * border_s * truth.rate_hz)], truth.rate_hz)
    assert ecg.beats_s[:200] == pytest.approx(truth.qrs[:200, 1], abs=0.01)


@pytest.mark.parametrize("filler", [np.nan, 0, 5])
def test_a_long_break_holds_no_waves_and_spoils_none_around_it(filler):
    truth = synthetic_ecg(150)
    truth.samples[10 * 250 : 140 * 250] = filler
    beats_s = analyze_ecg(truth.samples, 250).beats_s
    assert not ((beats_s > 10.1) & (beats_s < 139.9)).any()
    outside_s = truth.qrs[(truth.qrs[:, 1] < 9) | (truth.qrs[:, 1] > 141), 1]
    assert np.abs(outside_s[:, None] - beats_s).min(axis=1).max() < 0.01


def test_noise_and_other_signals_give_no_waves():
    random = np.random.default_rng(7)
    others = [random.normal(size=150_000), np.cumsum(random.normal(size=30_000)), random.integers(2, size=5000)]
    for samples in others + [not_an_ecg(random, 20).samples for _ in range(25)]:
        assert analyze_ecg(samples, 250).as_dict() == {"p": [], "qrs": [], "t": [], "beats": []}


@pytest.mark.parametrize(
    ("samples", "rate_hz", "message"),
    [
        (np.ones(2500), 250, "flat line"),
        (np.full(2500, np.nan), 250, "no usable samples"),
        (np.arange(100), 250, "at least 1 s"),
        (np.arange(1000), 50, "at least 80 Hz"),
    ],
)
def test_an_unusable_lead_is_refused(samples, rate_hz, message):
    with pytest.raises(InputError, match=message):
        analyze_ecg(samples, rate_hz)


@pytest.mark.filterwarnings("error")
@given(st.integers(250, 3000), st.integers(0, 249), st.integers(1, 1500), st.sampled_from([np.nan, 0, 3, 1e9]))
def test_damaged_leads_give_orderly_waves(count, first, length, filler):
    samples = synthetic_ecg(13, Rhythm(110, ventricular_share=0.3), seed=first).samples[first : first + count]
    samples[count // 3 : min(count // 3 + length, count - 1)] = filler
    assert_orderly(analyze_ecg(samples, 250), count / 250)


def test_the_model_is_plain_data_that_survives_saving(tmp_path):
    shipped_model().save(tmp_path / "model.npz")
    with np.load(SHIPPED, allow_pickle=False) as shipped, np.load(tmp_path / "model.npz") as saved:
        assert all(np.array_equal(shipped[name], saved[name]) for name in shipped)
        np.savez(tmp_path / "newer.npz", **{**shipped, "version": 99})
    with pytest.raises(InputError, match="format 99"):
        Model.load(tmp_path / "newer.npz")


def test_real_records(data_dir):
    """The shipped model was trained on these, so this catches breakage and measures nothing."""
    for name in ("1", "10"):
        lead = read_ludb(data_dir / "ludb" / f"{name}.hea")[0]
        ecg = analyze_ecg(lead.samples, lead.rate_hz)
        assert [tally(lead, ecg, wave).f1 for wave in ("p", "qrs", "t")] == [1, 1, 1]
    lead = read_mitdb(data_dir / "mitdb" / "106.hea")[0]
    ecg = analyze_ecg(lead.samples, lead.rate_hz)
    assert tally(lead, ecg, "qrs").f1 > 0.995
    assert ecg.labels.count("V") == pytest.approx(lead.labels.count("V"), rel=0.05)
    assert_orderly(ecg, lead.span_s[1])
