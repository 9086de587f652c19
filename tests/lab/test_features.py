import numpy as np
import pytest

from edge.errors import InputError
from edge.lab import measure_features
from edge.lab.features import MARKERS, PULSE_MEASURES
from edge.lab.signal import read_signal
from edge.records import open_recording

RATE_HZ = 100
TIMES_S = np.arange(120 * RATE_HZ) / RATE_HZ


def tone(frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * TIMES_S)


def measure(samples, *names, **options):
    return list(measure_features(samples, RATE_HZ, names, **options).values())


@pytest.mark.parametrize("place", ["1.3", "peak", "pulse"])
def test_statistics_of_a_slowly_swelling_tone(place):
    envelope = 2 + tone(0.05)
    names = (f"{name}@{place}" for name in ("power", "mean", "skew", "kurtosis", "entropy"))
    power, mean, skew, kurtosis, entropy = measure(envelope * tone(1.3), *names)
    shares = envelope**2 / np.sum(envelope**2)
    assert (power, mean, kurtosis) == pytest.approx((2.25, 2, 1.5), rel=0.025)
    assert skew == pytest.approx(0, abs=0.02)
    assert entropy == pytest.approx(-np.sum(shares * np.log2(shares)) - np.log2(shares.size), rel=0.04)


def test_the_statistics_can_be_of_the_real_part_or_the_square():
    assert measure(2 * tone(2), "mean@2", "kurtosis@2", values="real") == pytest.approx([0, 1.5], abs=0.01)
    assert measure(2 * tone(2), "mean@2", values="squared") == pytest.approx([4], rel=0.01)


def test_a_ridge_keeps_the_power_that_a_fixed_row_loses():
    sweep = np.sin(2 * np.pi * (0.8 * TIMES_S + 0.006 * TIMES_S**2))
    along, fixed = measure(sweep, "power@pulse", "power@1.5", omega0=6)
    assert along == pytest.approx(0.5, rel=0.02)
    assert fixed < 0.3


def test_band_markers_hold_the_power_of_their_tones():
    samples = tone(1.5) + 0.2 * tone(12) + 0.5 * tone(0.25)
    assert measure(samples, "power_6_23_hz", "power_0.15_0.4_hz") == pytest.approx([0.02, 0.125], rel=0.03)


def test_pulse_variability_is_the_spread_of_the_rate():
    swaying = np.sin(2 * np.pi * np.cumsum(1.2 * (1 + 0.1 * tone(0.025))) / RATE_HZ)
    assert measure(swaying, "pulse_bpm", "pulse_variability_pct") == pytest.approx([72, 10 / 2**0.5], rel=0.03)
    assert measure(tone(1.2), "pulse_variability_pct")[0] < 0.2


def test_normalised_features_ignore_gain_offset_and_polarity(light):
    samples, names = light(40, RATE_HZ), ("power@peak", "entropy@4", "power_6_23_hz", "crest_time_s")
    assert measure(7 - 1e5 * samples, *names, normalise=True) == pytest.approx(measure(samples, *names, normalise=True))


def test_a_gap_is_left_out():
    samples = np.where(np.abs(TIMES_S - 60) < 20, np.nan, tone(2))
    assert measure(samples, "power@2", "entropy@2") == pytest.approx([0.5, 0], abs=0.01)


def test_what_the_signal_cannot_give_is_nan(light):
    assert np.isnan(measure(light(3, RATE_HZ), "power@0.1", "power_0.02_0.06_hz", "pulse_variability_pct")).all()
    assert np.isnan(measure_features(light(20, 25), 25, ["power_6_23_hz"])["power_6_23_hz"])
    noise = np.random.default_rng(0).standard_normal(TIMES_S.size)
    assert np.isnan(measure(noise, "pulse_bpm", "mean@pulse", "mean@breathing", "pulse_variability_pct")).all()


@pytest.mark.parametrize("name", ["size", "power@", "power@-1", "power@nan", "colour@2"])
def test_an_unknown_name_is_refused(name):
    with pytest.raises(InputError):
        measure(tone(1), name)


def test_real_fibrillation_makes_the_pulse_band_uneven(data_dir):
    def markers(name):
        signal = read_signal(open_recording(data_dir / "mimic-perform" / f"mimic_perform_{name}.hea"), 0, 180)
        return measure_features(signal.with_gaps, signal.rate_hz, MARKERS + PULSE_MEASURES)

    uneven, even = markers("af_001"), markers("non_af_001")
    assert np.isfinite([*uneven.values(), *even.values()]).all()
    assert uneven["pulse_variability_pct"] > 2 * even["pulse_variability_pct"]
