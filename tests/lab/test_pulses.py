import numpy as np
import pytest

from edge.lab import find_pulses
from edge.lab.signal import read_signal
from edge.records import open_recording
from tools.lab.score_pulses import find_errors_ms, read_marks

RATE_HZ = 500


def two_humps(times_s, second=0.5):
    ages_s = times_s % 1
    return sum(
        np.exp(-(((ages_s + shift - 0.3) / 0.1) ** 2)) + second * np.exp(-(((ages_s + shift - 0.6) / 0.15) ** 2))
        for shift in (-1, 0, 1)
    )


@pytest.mark.parametrize("method", ["maxima", "haar"])
@pytest.mark.parametrize("gain", [1, -3e4])
def test_landmarks_of_a_wave_with_known_extrema(method, gain):
    fine_s = np.arange(0, 1, 1e-4)
    wave = two_humps(fine_s)
    turns = np.flatnonzero(np.diff(np.sign(np.diff(wave)))) + 1
    onset, peak, notch, diastolic = turns
    pulses = find_pulses(5e6 + gain * two_humps(np.arange(8 * RATE_HZ) / RATE_HZ), RATE_HZ, method=method)
    pulse = next(pulse for pulse in pulses if 4 < pulse.peak_s < 5)
    assert len(pulses) >= 7
    assert pulse.onset_s - 4 == pytest.approx(fine_s[onset], abs=0.03)
    assert pulse.upslope_s - 4 == pytest.approx(fine_s[np.diff(wave).argmax()], abs=0.005)
    assert pulse.peak_s - 4 == pytest.approx(fine_s[peak], abs=0.003)
    assert pulse.notch_s - 4 == pytest.approx(fine_s[notch], abs=0.008)
    assert pulse.kink is False
    assert pulse.peak_to_peak_s == pytest.approx(fine_s[diastolic] - fine_s[peak], abs=0.005)
    assert pulse.reflection_index_pct == pytest.approx(100 * wave[diastolic] / wave[peak], abs=3)
    assert pulse.stiffness_index_m_s(1.8) == pytest.approx(1.8 / (fine_s[diastolic] - fine_s[peak]), rel=0.02)


def test_a_weak_reflection_is_a_kink(light):
    pulses = find_pulses(light(10, reflection=0.12), 125)
    assert len(pulses) > 9
    assert all(pulse.kink and pulse.peak_s < pulse.notch_s for pulse in pulses[:-1])


def test_a_sine_has_no_notch():
    pulses = find_pulses(np.sin(2 * np.pi * np.arange(10 * RATE_HZ) / RATE_HZ), RATE_HZ)
    assert len(pulses) >= 9
    assert {(pulse.notch_s, pulse.reflection_index_pct, pulse.peak_to_peak_s) for pulse in pulses} == {(None,) * 3}


@pytest.mark.parametrize(("pulse_bpm", "rate_hz"), [(35, 125), (72, 25), (200, 125)])
def test_each_beat_is_found_once(light, pulse_bpm, rate_hz):
    pulses = find_pulses(light(70, rate_hz, pulse_bpm=pulse_bpm, frequency_depth=0), rate_hz)
    assert len(pulses) == pytest.approx(70 / 60 * pulse_bpm, abs=2)
    assert np.diff([pulse.peak_s for pulse in pulses]) == pytest.approx(60 / pulse_bpm, rel=0.05)


def test_no_beats_in_what_is_no_pulse(light):
    samples = light(20)
    samples[1000:1500] = np.nan
    peaks_s = np.array([pulse.peak_s for pulse in find_pulses(samples, 125)])
    assert peaks_s.size > 15
    assert not np.any((peaks_s > 7.7) & (peaks_s < 12))
    assert find_pulses(np.arange(400) > 200, 25) == []
    assert find_pulses(np.arange(400) % 2, 25) == []
    assert find_pulses(np.sin(np.arange(2000) * 0.4), 125) == []  # an 8 Hz tremor
    assert find_pulses(np.full(2000, 7.0), 125) == []
    assert find_pulses(np.random.default_rng(0).standard_normal(7500).cumsum(), 125) == []


def test_errors_against_the_marks_of_ppg_bp(data_dir):
    marks = read_marks(data_dir / "ppg-bp" / "fiducials_MG.csv")
    signals = [read_signal(open_recording(data_dir / "ppg-bp" / f"{name}.txt", rate_hz=1000)) for name in marks]
    errors_ms = find_errors_ms(signals, np.array(list(marks.values())), "maxima", None)
    assert np.all(np.isfinite(errors_ms).mean(axis=0) >= 0.95)
    assert np.all(np.nanmean(np.abs(errors_ms), axis=0) <= (7, 5, 12))
