import numpy as np
import pytest

from edge.lab.ecg.pulse import agreement, arrival_times, heart_rates


def beats(period_s, spread_s, seed=0):
    return np.cumsum(np.random.default_rng(seed).normal(period_s, spread_s, 300))


@pytest.mark.parametrize(("period_s", "spread_s", "delay_s"), [(0.9, 0.04, 0.22), (0.5, 0.05, 0.62), (0.5, 0, 0.2)])
def test_each_pulse_is_paired_with_its_own_beat(period_s, spread_s, delay_s):
    beats_s = beats(period_s, spread_s)
    arrivals_s = arrival_times(beats_s, np.delete(beats_s + delay_s, 40))
    assert np.isnan(arrivals_s[40])
    assert np.delete(arrivals_s, 40) == pytest.approx(delay_s)


def test_another_heart_s_pulses_have_no_arrival_time():
    assert np.isnan(arrival_times(beats(0.8, 0.05), beats(0.7, 0.05, seed=1))).all()


def test_the_heart_rate_is_unknown_across_a_gap():
    rates_bpm = heart_rates(np.r_[0:20:0.75, 30:60:0.5], np.array([2.0, 15, 25, 32, 50]))
    assert rates_bpm == pytest.approx([np.nan, 80, np.nan, np.nan, 120], nan_ok=True)


def test_agreement_counts_only_the_seconds_in_which_both_are_known():
    found = agreement(np.array([60, 60, 60, 60, np.nan]), np.array([62, 52, np.nan, 60, 90]))
    assert (found.seconds, found.coverage_pct, found.bias_bpm) == (3, 75, -2)
    assert (found.mae_bpm, found.within_5_bpm_pct) == pytest.approx((10 / 3, 200 / 3))
    assert agreement(np.array([60.0]), np.array([np.nan])) is None
