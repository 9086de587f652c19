import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.wavelet import MorletGrid
from tools.morlet_reference import signal_to_error_db, transform


def noise(*shape):
    return np.random.default_rng(0).integers(-(2**22), 2**22, shape, dtype=np.int32)


@pytest.mark.parametrize("aligned", [False, True])
def test_every_channel_and_scale_matches_the_definition_at_its_delay(aligned):
    frequencies, omega0, samples = [3.0, 0.5, 7.0, 3.0], [4, 6, 12, 4], noise(2400, 3)
    grid = MorletGrid(32, frequencies, omega0, hop=8, channels=3, aligned=aligned)
    rows = grid.process(samples)
    assert rows.shape == (300, 3, 4) and rows.dtype == np.complex64
    assert grid.delay_samples.tolist() == ([245] * 4 if aligned else [28, 245, 35, 28])
    for channel, scale in np.ndindex(3, 4):
        times = (np.arange(1, 301) * 8 - 1 - grid.delay_samples[scale]) / 32
        expected = transform(samples[:, channel], 32, frequencies[scale], omega0[scale], times[times >= 0])
        assert signal_to_error_db(expected, rows[times >= 0, channel, scale]) > 70


@given(st.floats(0.05, 1.68), st.floats(2, 16), st.floats(2, 4))
def test_even_a_short_wavelet_has_unit_gain_and_ignores_the_level(frequency, omega0, support):
    grid = MorletGrid(4, [frequency], omega0, hop=1, channels=2, support_sigmas=support)
    delay = grid.delay_samples[0]
    phase = 2 * np.pi * frequency * np.arange(2 * delay + 20) / 4 + 1
    samples = np.column_stack([np.rint(3e6 + 1e5 * np.cos(phase)), np.full(len(phase), 2**22 - 1)])
    tone, level = grid.process(samples.astype(np.int32))[2 * delay :, :, 0].T
    np.testing.assert_allclose(tone, 1e5 * np.exp(1j * phase[delay : delay + 20]), atol=2)
    assert not level.any()


@given(st.lists(st.integers(0, 5000), max_size=10), st.integers(1, 9), st.integers(1, 3))
def test_output_is_the_same_however_the_input_is_cut(cuts, hop, channels):
    whole, cut = (MorletGrid(32, [0.05, 2, 2, 9], 6, hop=hop, channels=channels) for _ in range(2))
    samples = noise(5000, channels)
    pieces = [cut.process(block) for block in np.split(samples, sorted(cuts))]
    assert np.concatenate(pieces).tobytes() == whole.process(samples).tobytes()


def test_wrong_shapes_and_sizes_are_refused():
    with pytest.raises(InputError, match=r"shape \(n, 2\)"):
        MorletGrid(32, [1], 6, hop=8, channels=2).process(noise(8))
    with pytest.raises(InputError, match="out of range"):
        MorletGrid(32, [1], 6, hop=0)
    with pytest.raises(InputError, match="too low"):
        MorletGrid(32, [1e-6], 6, hop=1)


def test_a_bound_grid_gives_the_same_rows_from_fixed_buffers():
    plain, bound = (MorletGrid(32, [1, 5], 6, hop=4, channels=2) for _ in range(2))
    samples, out = np.zeros((8, 2), np.int32), np.zeros((2, 2, 2, 2), np.int32)
    run = bound.bind(samples, out)
    for samples[:] in noise(20, 8, 2):
        run()
        assert np.array_equal((out.astype(np.float32) / 64).view(np.complex64)[..., 0], plain.process(samples))
    samples[0] = 2**22
    with pytest.raises(InputError, match="22 bits"):
        run()
    for buffers in [(samples[:7], out), (samples, out[:1]), (samples, out.astype(np.int16))]:
        with pytest.raises(ValueError, match="both buffers"):
            bound.bind(*buffers)
