import numpy as np
import pytest

from edge.lab import cwt
from edge.lab.ecg import RaisedCosine
from edge.lab.ecg.fingerprints import FREQUENCIES_HZ, find_fingerprints
from edge.lab.ecg.lead import RATE_HZ, lift

# The paper's examples: time is in its samples, and its eleven scales span 0.01 to 0.11 cycles a sample.
OVERSAMPLING = 22
T = np.arange(-200, 1100, 1 / OVERSAMPLING)
PAPER_FREQUENCIES = 2 * (0.005 + 0.005 * np.arange(11))
SECONDS = np.arange(4 * RATE_HZ) / RATE_HZ


def symmetric_example():
    return 15 * np.exp(-((T - 250) ** 2) / 1700) + 0.3 * (T - 625) * np.exp(-((T - 625) ** 2) / 2500)


def lopsided_example():
    def dip(t):
        return (1 - np.exp(-((t - 250) ** 2) / 2500)) / (2 - np.exp(-((t - 300) ** 2) / 2500))

    # The paper mirrors the derivative about time zero. Mirrored about 500, it falls on this axis.
    mirrored = 1000 - (T + 10)
    return 10000 * dip(T) + 225 * (dip(mirrored + 0.5) - dip(mirrored - 0.5))


def transform(samples):
    return cwt(samples, OVERSAMPLING, PAPER_FREQUENCIES, RaisedCosine())


def zeros(values, beside):
    """Where `values` changes sign while `beside` is far from nothing."""
    changes = np.flatnonzero(np.diff(np.signbit(values)))
    return changes[np.abs(beside[changes]) > 0.05 * np.abs(beside).max()]


def phase_error(coefficients, wanted):
    return np.abs(np.angle(coefficients * np.exp(-1j * wanted)))


def bump(at_s, sigma_s, height=1.0):
    return height * np.exp(-(((SECONDS - at_s) / sigma_s) ** 2) / 2)


def test_the_wavelet_is_compact_hermitian_admissible_and_of_unit_energy():
    t, step = np.linspace(-1, 1, 4001, retstep=True)
    shape = RaisedCosine().shape(t)
    assert not shape[np.abs(t) > 0.5].any()
    assert np.allclose(shape[::-1], shape.conj())
    assert abs(shape.sum() * step) < 1e-9
    assert np.sum(np.abs(shape) ** 2) * step == pytest.approx(1)
    assert np.sum(t * shape).imag > 0 > np.sum(t**2 * shape).real


@pytest.mark.parametrize("example", [symmetric_example, lopsided_example])
def test_extrema_lie_at_phase_zero_or_pi_and_at_minima_of_the_modulus(example):
    slope = np.gradient(example())
    bend = np.gradient(slope)
    finest, extrema = transform(example()).coefficients[-1], zeros(slope, bend)
    assert len(extrema) >= 2
    for at in extrema:
        near = finest[at - OVERSAMPLING : at + OVERSAMPLING]
        assert phase_error(near, 0 if bend[at] < 0 else np.pi).min() < 0.02
        wider = np.abs(finest[at - 4 * OVERSAMPLING : at + 4 * OVERSAMPLING])
        assert 0 < wider.argmin() < len(wider) - 1


@pytest.mark.parametrize("example", [symmetric_example, lopsided_example])
def test_inflections_lie_at_a_quarter_turn_whose_sign_is_against_the_slope(example):
    slope = np.gradient(example())
    inflections = zeros(np.gradient(slope), slope)
    assert len(inflections) >= 3
    finest = transform(example()).coefficients[-1, inflections]
    assert phase_error(finest, -np.pi / 2 * np.sign(slope[inflections])).max() < 0.01


def test_a_point_of_symmetry_keeps_its_phase_at_every_scale():
    coefficients = transform(symmetric_example()).coefficients
    assert phase_error(coefficients[:, np.abs(T - 250).argmin()], 0).max() < 0.01
    assert phase_error(coefficients[:, np.abs(T - 625).argmin()], -np.pi / 2).max() < 0.01


def test_a_step_has_the_greatest_modulus_and_phase_minus_a_quarter_turn_at_every_scale():
    at = np.abs(T - 450).argmin()
    coefficients = transform(np.heaviside(T - T[at], 0.5)).coefficients
    assert (np.abs(coefficients).argmax(axis=1) == at).all()
    assert phase_error(coefficients[:, at], -np.pi / 2).max() < 0.01


def test_lifting_turns_peaks_into_inflections_and_raises_small_waves():
    lifted = lift(bump(1, 0.025, 0.1) + bump(2, 0.012))
    assert lifted[:375].max() > 0.4 * lifted.max()
    for peak in (250, 500):
        assert np.diff(lifted)[peak - 30 : peak + 30].argmin() in (29, 30)


def test_a_symmetric_wave_leaves_a_straight_line_through_every_level():
    prints = find_fingerprints(lift(bump(1.001, 0.04, 0.3) - bump(3, 0.04, 0.3)))
    up, down = (np.abs(prints.at_s - at_s).argmin() for at_s in (1.001, 3))
    assert prints.times_s[up] == pytest.approx(1.001, abs=3e-4)
    assert prints.length[up] == len(FREQUENCIES_HZ)
    assert prints.concavity[up] == pytest.approx(0, abs=3e-4)
    assert (prints.sign[up], prints.sign[down]) == (1, -1)


def test_descriptors_tell_waves_apart():
    lopsided = np.where(SECONDS < 3, bump(3, 0.07, 0.3), bump(3, 0.025, 0.3))
    prints = find_fingerprints(lift(bump(0.5, 0.015, 0.1) + bump(1.2, 0.06, 0.1) + bump(2, 0.015, 0.5) + lopsided))
    narrow, wide, tall, skewed = (np.abs(prints.at_s - at_s).argmin() for at_s in (0.5, 1.2, 2, 3))
    assert prints.level_of_maximum[narrow] < prints.level_of_maximum[wide]
    assert prints.maximum[narrow] < prints.maximum[tall]
    assert prints.summed_modulus[narrow] < prints.summed_modulus[tall]
    assert abs(prints.concavity[skewed]) > 10 * abs(prints.concavity[narrow])


def test_a_flat_line_has_no_fingerprints():
    assert not len(find_fingerprints(np.zeros(1000)).at_s)
