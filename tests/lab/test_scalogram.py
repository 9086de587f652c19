import numpy as np
import pytest

from edge.lab import Morlet
from edge.lab.scalogram import make_scalogram
from edge.lab.signal import Signal, read_signal
from edge.records import open_recording
from tools.lab import steps

RATE_HZ = 50
TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ


def of(samples, omega0=5.5, *band, **options):
    return make_scalogram(Signal.bridged(samples, RATE_HZ), Morlet(omega0), *band, **options)


@pytest.mark.parametrize("omega0", [5.5, 3, 2])
def test_a_tone_gives_its_energy_ridge_and_step(omega0):
    scalogram = of(3 * np.cos(2 * np.pi * 1.2 * TIMES_S), omega0)
    assert scalogram.energy(scalogram.density) == pytest.approx(60 * 3**2 / 2, rel=0.02)
    rows, columns = max(scalogram.ridges(), key=lambda line: line[0].size)
    assert columns.size > 0.9 * scalogram.times_s.size
    assert np.median(scalogram.frequencies_hz[rows]) == pytest.approx(1.2, rel=0.02)
    assert [step.rate_bpm for step in scalogram.steps()] == pytest.approx([72], abs=1)


@pytest.mark.parametrize("gap_s", [0, 30])
def test_steps_and_peaks_mark_breathing_and_pulse(light, gap_s):
    samples = light(150, RATE_HZ, breath_bpm=12, pulse_bpm=80)
    samples[50 * RATE_HZ :][: gap_s * RATE_HZ] = np.nan
    scalogram = of(samples)
    for rates_bpm in ([step.rate_bpm for step in scalogram.steps()], scalogram.peaks_bpm()):
        assert all(np.abs(np.subtract(rates_bpm, truth)).min() < 1 for truth in (12, 80))


def test_a_maxima_line_points_at_a_spike():
    scalogram = of(TIMES_S == 23, 3, 0.5, 8)
    rows, columns = max(scalogram.maxima(), key=lambda line: line[0].size)
    assert rows.size > 0.95 * scalogram.frequencies_hz.size
    assert scalogram.times_s[columns] == pytest.approx(23, abs=0.05)


@pytest.mark.parametrize(("name", "least_share"), list(zip(steps.KNOWN, (0.99, 0.75, 0.88), strict=True)))
def test_reassignment_gathers_all_the_energy_near_the_true_line(name, least_share):
    known = steps.KNOWN[name]()
    scalogram = make_scalogram(known.signal, Morlet(), *known.band_hz, voices=48, reassign=True)
    assert scalogram.energy(scalogram.reassigned) == pytest.approx(scalogram.energy(scalogram.density), rel=1e-9)
    true_hz = np.interp(scalogram.times_s, known.signal.times_s, known.true_hz)
    inner = np.s_[1:-1, true_hz.size // 10 : -true_hz.size // 10]
    near = (np.abs(scalogram.frequencies_hz[:, None] / true_hz - 1) < 0.025)[inner]
    assert np.average(near, weights=scalogram.reassigned[inner]) > least_share
    assert np.average(near, weights=scalogram.density[inner]) < 0.2


def test_reassignment_gathers_a_spike_in_time():
    scalogram = of(TIMES_S == 23, 5.5, 0.5, 4, reassign=True)
    assert scalogram.reassigned[:, np.abs(scalogram.times_s - 23) < 0.06].sum() > 0.99 * scalogram.reassigned.sum()


@pytest.mark.parametrize("omega0", [5.5, 2])
def test_a_real_drifting_pulse_keeps_its_energy_and_shows_its_rates(data_dir, omega0):
    signal = read_signal(open_recording(data_dir / "marsh" / "marsh_0047.csv"), 60, 120)
    scalogram = make_scalogram(signal, Morlet(omega0), reassign=True)
    by_wavelet, by_samples = scalogram.energy_in_band()
    assert by_wavelet == pytest.approx(by_samples, rel=0.02)
    assert scalogram.energy(scalogram.reassigned) == pytest.approx(scalogram.energy(scalogram.density))
    rates_bpm = np.array([step.rate_bpm for step in scalogram.steps()])
    assert np.abs(rates_bpm - 79.4).min() < 1.5  # the ECG's rate
    assert omega0 == 2 or np.abs(rates_bpm - 11.8).min() < 1  # the thermistor's
