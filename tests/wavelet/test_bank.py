import doctest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edge.wavelet.bank
from edge.errors import InputError
from edge.wavelet import MorletBank
from tools.morlet_reference import accuracy_db

LIMIT = 2**22
SCALES_HZ = np.geomspace(0.05, 4, 24)


def noise(count, seed=0):
    return np.random.default_rng(seed).integers(-LIMIT, LIMIT, count, dtype=np.int32)


@pytest.mark.parametrize("omega0", [2, 3.3, 6, 16, np.linspace(4, 12, 24)], ids=["2", "3.3", "6", "16", "each"])
def test_every_scale_matches_the_definition_on_full_scale_noise(omega0):
    assert accuracy_db(noise(30_000), 32, SCALES_HZ, omega0).min() > 70


@pytest.mark.parametrize("rate_hz", [25, 117.3, 1000])
def test_accuracy_holds_at_any_rate(rate_hz):
    assert accuracy_db(noise(int(100 * rate_hz)), rate_hz, [0.3, 1.0, 2.9, 10.0]).min() > 70


@pytest.mark.parametrize("level", [LIMIT - 5000, LIMIT // 2, -LIMIT // 2, 100_000])
def test_a_pulse_of_a_thousandth_of_the_level_keeps_its_accuracy(level):
    t = np.arange(250 * 120) / 250
    wave = np.sin(2 * np.pi * 1.2 * t) + 0.3 * np.sin(2 * np.pi * 2.4 * t + 1) + 0.2 * np.sin(2 * np.pi * 0.25 * t)
    samples = np.rint(level * (1 + 0.001 * wave / np.ptp(wave))).astype(np.int32)
    assert accuracy_db(samples, 250, [0.22, 0.25, 0.3, 1.0, 1.2, 1.5, 2.4], settled=True).min() > 50


@pytest.mark.parametrize("name", ["bidmc/bidmc_01.csv", "bidmc/bidmc_42.csv", "marsh/marsh_1707.csv"])
def test_real_recordings_match_the_definition_on_every_scale(data_dir, name):
    wave = np.loadtxt(data_dir / name, delimiter=",", skiprows=1, usecols=1, max_rows=60_000)
    samples = np.rint(4e6 * (1 + 0.001 * (wave - wave.mean()) / np.ptp(wave))).astype(np.int32)
    assert accuracy_db(samples, 125, np.geomspace(0.05, 4, 64), settled=True).min() > 50


def test_full_scale_steps_do_not_wrap():
    lengths = np.random.default_rng(1).integers(1, 400, 150)
    samples = np.repeat(np.resize([LIMIT - 1, -LIMIT], len(lengths)), lengths).astype(np.int32)
    assert accuracy_db(samples, 32, SCALES_HZ).min() > 65


@pytest.mark.parametrize("level", [-LIMIT, 1, LIMIT - 1])
def test_a_steady_level_gives_exactly_zero_once_the_start_has_passed(level):
    bank = MorletBank(32, SCALES_HZ, np.linspace(2, 12, 24))
    new = bank.process(np.full(20_000, level))
    for scale, values in enumerate(new):
        settled = values[new.times_s(scale) >= bank.delay_s[scale]]
        assert len(settled) and not settled.any()


def test_a_tone_keeps_its_size_and_phase_at_the_reported_times():
    t = np.arange(60_000) / 125
    for frequency in SCALES_HZ[::4]:
        bank = MorletBank(125, [frequency])
        new = bank.process(np.rint(1e5 * np.cos(2 * np.pi * frequency * t + 0.7)).astype(np.int32))
        settled = new.times_s(0) > bank.delay_s[0]
        expected = 1e5 * np.exp(1j * (2 * np.pi * frequency * new.times_s(0) + 0.7))
        np.testing.assert_allclose(new[0][settled], expected[settled], rtol=5e-4)


def test_lines_far_above_a_scale_do_not_alias_on_to_it():
    t = np.arange(15_000) / 125
    for line_hz in [43.1, 50, *(125 / 2**octave - 0.5 for octave in range(1, 6))]:
        bank = MorletBank(125, [0.5])
        new = bank.process(np.rint(1e6 * np.cos(2 * np.pi * line_hz * t)).astype(np.int32))
        assert np.abs(new[0][new.times_s(0) > bank.delay_s[0]]).max() < 100


def test_each_coefficient_comes_exactly_its_delay_after_its_time():
    bank = MorletBank(50, [20.0, 0.9, 6.0, 0.9])
    times = [[] for _ in range(4)]
    for index in range(1200):
        new = bank.process([index])
        for scale in range(4):
            assert len(new[scale]) == len(new.times_s(scale))
            for time_s in new.times_s(scale):
                assert time_s + bank.delay_s[scale] == pytest.approx(index / 50)
                times[scale].append(time_s)
    for scale in range(4):
        assert 0 <= times[scale][0] < bank.step_s[scale]
        np.testing.assert_allclose(np.diff(times[scale]), bank.step_s[scale])


def test_every_scale_has_two_to_four_coefficients_a_cycle():
    bank = MorletBank(125, np.geomspace(0.01, 52.5, 200))
    per_cycle = 1 / (bank.step_s * bank.frequencies_hz)
    assert per_cycle.min() >= 2 and per_cycle[bank.frequencies_hz < 125 / 8].max() <= 4


@given(st.lists(st.integers(0, 9000), max_size=12), st.lists(st.floats(0.2, 21), min_size=1, max_size=9))
def test_output_is_the_same_however_the_input_is_cut(cuts, frequencies):
    samples = noise(9000)
    whole = MorletBank(50, frequencies).process(samples)
    bank = MorletBank(50, frequencies)
    pieces = [bank.process(block) for block in np.split(samples, sorted(cuts))]
    for scale in range(len(frequencies)):
        assert np.concatenate([piece[scale] for piece in pieces]).tobytes() == whole[scale].tobytes()
        assert np.array_equal(np.concatenate([piece.times_s(scale) for piece in pieces]), whole.times_s(scale))


def test_threads_that_share_a_bank_lose_no_coefficient():
    bank, blocks = MorletBank(50, [1, 5]), [noise(size) for size in range(20_001, 20_041)]
    with ThreadPoolExecutor(4) as pool:
        times = np.concatenate([new.times_s(0) for new in pool.map(bank.process, blocks)])
    assert np.array_equal(np.sort(times), MorletBank(50, [1, 5]).process(np.concatenate(blocks)).times_s(0))


def test_any_integer_container_gives_the_same_result():
    samples = np.abs(noise(500)) // 256
    expected = MorletBank(50, [5]).process(samples)[0]
    unaligned = np.frombuffer(b"\0" + samples.tobytes(), np.int32, offset=1)
    forms = [samples.tolist(), np.repeat(samples, 2)[::2], unaligned, *map(samples.astype, ["i2", "u8", ">i4"])]
    for form in forms:
        assert np.array_equal(MorletBank(50, [5]).process(form)[0], expected)
    assert [len(values) for values in MorletBank(50, [5, 6]).process([])] == [0, 0]


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.array([0] * 20 + [LIMIT], np.int32), "one is 4194304"),
        (np.array([-LIMIT - 1] + [0] * 20, np.int32), "one is -4194305"),
        (np.array([2**32 + 1]), "one is 4294967297"),
        (np.array([2**63], np.uint64), "22 bits"),
        ([2**70], "22 bits"),
        ([1.0, np.nan], "integers, not float64"),
        ([True], "integers"),
        ("12", "integers"),
        (None, "integers"),
        (5, "shape"),
        (np.zeros((4, 2), np.int32), r"shape \(n,\)"),
        ([[1], [2, 3]], "regular"),
    ],
)
def test_a_bad_block_is_refused_whole(samples, message):
    bank = MorletBank(50, [5])
    with pytest.raises(InputError, match=message):
        bank.process(samples)
    new, expected = bank.process(noise(200)), MorletBank(50, [5]).process(noise(200))
    assert np.array_equal(new[0], expected[0]) and np.array_equal(new.times_s(0), expected.times_s(0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, [1]), "rate_hz"),
        ((np.nan, [1]), "rate_hz"),
        (("100", [1]), "rate_hz"),
        ((100, []), "at least one"),
        ((100, [[1]]), "list"),
        ((100, [1, 43]), "at most 42 .* not 43"),
        ((100, [0]), "above 0"),
        ((100, [np.nan]), "not nan"),
        ((100, [1e-12]), "at least 5.96e-06"),
        ((100, [1], 1), "omega0 must be from 2 to 64"),
        ((100, [1, 2], [6, 6, 6]), "each of the 2"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        MorletBank(*arguments)


def test_the_documented_example_runs():
    assert doctest.testmod(edge.wavelet.bank) == (0, 3)
