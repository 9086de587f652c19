import numpy as np
import pytest

from edge.errors import InputError
from edge.lab import denoise
from edge.lab.cleaning import clean
from edge.lab.signal import Signal, read_signal
from edge.records import open_recording
from tools.lab.score_denoise import band_pass, disturbances, gain_db

RATE_HZ = 50
TIMES_S = np.arange(90 * RATE_HZ) / RATE_HZ
INNER = slice(10 * RATE_HZ, -10 * RATE_HZ)
PHASE = 2 * np.pi * (1.1 * TIMES_S + 0.002 * TIMES_S**2)
PULSE = np.sin(PHASE) + 0.4 * np.sin(2 * PHASE + 1)


def error(actual, truth):
    return np.std((actual - truth)[INNER]) / truth.std()


def test_cropping_removes_drift_and_hum():
    dirty = 1000 + PULSE + 5 * np.sin(0.3 * TIMES_S) + np.sin(2 * np.pi * 21 * TIMES_S)
    assert error(denoise(dirty, RATE_HZ), PULSE) < 0.01


def test_a_long_signal_has_no_seams():
    tone = np.sin(np.arange(600 * RATE_HZ) * 0.17)
    assert np.abs(denoise(tone, RATE_HZ) - tone)[INNER].max() < 0.01


def test_ridges_part_breathing_from_a_quickening_pulse():
    breathing = 0.8 * np.sin(2 * np.pi * 0.25 * TIMES_S)
    cleaned = clean(Signal.bridged(PULSE + breathing + 0.1 * TIMES_S, RATE_HZ), "ridge", 0.4, 10)
    assert error(cleaned.signal.with_gaps, PULSE) < 0.03
    assert error(cleaned.breathing.with_gaps, breathing) < 0.05


def test_ridges_invent_no_rhythm():
    noise = np.random.default_rng(0).standard_normal(TIMES_S.size)
    assert clean(Signal.bridged(PULSE + 0.3 * noise, RATE_HZ), "ridge", 0.4, 10).breathing.lost.mean() > 0.9
    with pytest.raises(InputError, match="no clear pulse"):
        denoise(noise, RATE_HZ, method="ridge")


def test_maxima_remove_a_knock_and_say_where_it_was():
    knock = 30 * np.exp(-(((TIMES_S - 40) / 0.1) ** 2))
    cleaned = clean(Signal.bridged(PULSE + knock, RATE_HZ, start_s=100), "maxima", 0.4, 10)
    ((first_s, end_s),) = cleaned.artefacts_s
    assert 138 < first_s < 140 < end_s < 142
    assert error(cleaned.signal.samples, PULSE) < 0.25 * error(denoise(PULSE + knock, RATE_HZ), PULSE)
    assert clean(Signal.bridged(PULSE, RATE_HZ), "maxima", 0.4, 10).artefacts_s == []


@pytest.mark.parametrize("method", ["crop", "ridge", "maxima"])
def test_lost_samples_stay_lost(method):
    gap = (TIMES_S > 30) & (TIMES_S < 33)
    cleaned = denoise(np.where(gap, np.nan, PULSE), RATE_HZ, method=method)
    assert np.isnan(cleaned[gap]).all()
    assert np.abs(cleaned - PULSE)[(TIMES_S > 45) & (TIMES_S < 80)].max() < 0.1


@pytest.mark.parametrize(
    ("method", "kind", "lead_db"), [("crop", "drift", -2), ("ridge", "noise", 1), ("maxima", "motion", 8)]
)
def test_gain_on_a_real_pulse_beside_a_band_pass(data_dir, method, kind, lead_db):
    pulse = band_pass(read_signal(open_recording(data_dir / "bidmc" / "bidmc_09.csv"), 60, 120).samples, 0.6, 15)
    extra = pulse.std() * disturbances(np.random.default_rng(0))[kind]
    ours, plain = denoise(pulse + extra, 125, method=method), band_pass(pulse + extra)
    assert gain_db(ours, pulse, extra) > gain_db(plain, pulse, extra) + lead_db
