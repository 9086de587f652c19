import numpy as np
import pytest

from edge.errors import InputError
from edge.lab import Morlet, cwt, log_frequencies
from edge.lab.signal import Signal, read_signal
from edge.records import Recording, open_recording
from edge.vitals.types import Block

RATE_HZ = 50
TIMES_S = np.arange(40 * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize("omega0", [5.5, 3, 2])
@pytest.mark.parametrize("complete", [True, False])
def test_a_coefficient_equals_the_defining_integral(omega0, complete):
    samples = np.random.default_rng(0).standard_normal(TIMES_S.size)
    samples -= samples.mean()
    transform = cwt(samples, RATE_HZ, [1.3], Morlet(omega0, complete))
    scale_s = transform.scales_s[0]
    t = (TIMES_S - 20) / scale_s
    psi = np.pi**-0.25 * (np.exp(1j * omega0 * t) - complete * np.exp(-(omega0**2) / 2)) * np.exp(-(t**2) / 2)
    integral = np.sum(samples * psi.conj()) / RATE_HZ / np.sqrt(scale_s)
    assert transform.coefficients[0, 20 * RATE_HZ] == pytest.approx(integral, rel=1e-6)


@pytest.mark.parametrize("omega0", [5.5, 3, 2])
def test_energy_and_inverse_of_a_wave_packet(omega0):
    packet = np.exp(-(((TIMES_S - 20) / 4) ** 2)) * (np.sin(2 * np.pi * TIMES_S) + np.cos(3 * np.pi * TIMES_S))
    transform = cwt(packet, RATE_HZ, log_frequencies(0.1, 25), Morlet(omega0))
    assert transform.energy.sum() == pytest.approx(packet @ packet / RATE_HZ, rel=0.02)
    assert np.std(transform.inverse() - packet) < (0.01 if omega0 > 2 else 0.02) * packet.std()


def test_phase_is_zero_at_a_peak_and_the_cone_covers_the_ends():
    transform = cwt(np.cos(2 * np.pi * TIMES_S), RATE_HZ, [1.0])
    assert transform.phase[0, 20 * RATE_HZ] == pytest.approx(0, abs=1e-6)
    assert TIMES_S[transform.clear_of_edges[0]][0] == pytest.approx(2**0.5 * 5.5 / (2 * np.pi), abs=0.03)


def test_round_trip_of_a_real_pulse(data_dir):
    part = read_signal(open_recording(data_dir / "marsh" / "marsh_5757.csv"), 60, 60).within(0.2, 8)
    restored = cwt(part.samples, part.rate_hz, log_frequencies(0.04, 40, 8)).inverse()
    assert np.std(restored - part.samples) < 0.01 * part.samples.std()


@pytest.mark.parametrize(
    ("samples", "frequencies_hz"), [([1.0], [1]), ([1, np.nan, 2], [1]), (np.ones((2, 9)), [1]), ([1, 2, 3], [26])]
)
def test_impossible_input_is_refused(samples, frequencies_hz):
    with pytest.raises(InputError):
        cwt(samples, RATE_HZ, frequencies_hz)


def test_gaps_are_bridged_and_remembered():
    signal = Signal.bridged([0, np.nan, np.inf, 3], 10)
    assert signal.samples.tolist() == [0, 1, 2, 3]
    assert np.isnan(signal.with_gaps).tolist() == [False, True, True, False]


def test_a_span_closes_the_step_of_a_gain_change():
    blocks = [Block(np.full(50, 10.0), None), Block(np.full(50, 900.0), None, gain_changed=True)]
    recording = Recording("test", 25, False, lambda: ((block, 0.0) for block in blocks))
    signal = read_signal(recording, 1, 2)
    assert (signal.start_s, signal.duration_s, np.ptp(signal.samples)) == (1, 2, 0)
    assert np.flatnonzero(signal.lost).tolist() == [25]
