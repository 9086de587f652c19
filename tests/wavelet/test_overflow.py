"""The premises of the overflow argument in morlet.h."""

import subprocess

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.wavelet import MorletBank, design
from edge.wavelet.native import SAMPLE_LIMIT, TAP_ONE, Level, NativeBank
from tools.bank_replay import C_FLAGS, SOURCES, Target

NONE = np.empty(0, int)


def impulse_response(halfband):
    side = np.zeros(2 * len(halfband) - 1)
    side[::2] = halfband / TAP_ONE
    return np.concatenate([side[::-1], [0.5], side])


@given(st.lists(st.tuples(st.floats(-10, np.log2(0.42)), st.floats(2, 64)), min_size=1, max_size=6))
@example([(-octave, 64.0) for octave in range(2, 11)])
@example([(-10, design.BAND_SIGMAS)])
def test_a_cascade_of_decimators_has_the_gain_that_keeps_signals_from_the_clamp(scales):
    octaves, omega0 = np.transpose(scales)
    cascade = np.ones(1)
    for depth, level in enumerate(MorletBank(1, 2**octaves, omega0)._native.levels[:-1]):
        response = impulse_response(level.halfband)
        spread = np.zeros((len(response) - 1) * 2**depth + 1)
        spread[:: 2**depth] = response
        cascade = np.convolve(cascade, spread)
        assert cascade.sum() == pytest.approx(1, abs=1e-12)
        assert np.abs(cascade).sum() < 2.1
        assert np.abs(2 * np.cumsum(cascade) - 1).max() < 1.25


def test_the_largest_taps_allowed_give_the_exact_sum_on_the_worst_input():
    taps = np.array([[0, 0], [2**30, 2**30], [1 - 2**30, 1 - 2**30]])
    bank = NativeBank([Level(5, np.array([2]), np.array([2]), taps)])
    top, bottom = SAMPLE_LIMIT - 1, -SAMPLE_LIMIT
    _, fixed = bank.process_fixed([bottom, top, 0, top, bottom])
    assert fixed.tolist() == [(64 * 2 * (2**30 * top + (1 - 2**30) * bottom) + 2**29) >> 30, 0]


@pytest.mark.parametrize(
    "levels",
    [
        [Level(1, np.array([1]), np.array([1]), np.array([[2**30, 0], [-(2**30), 0]]))],
        [Level(1, np.array([0]), np.array([0]), np.array([[0, -(2**31)]]))],
        [Level(1, np.array([1]), np.array([0]), np.zeros((2, 2)))],
        [Level(1, NONE, NONE, NONE, np.array([2**29, -(2**29)])), Level(1, NONE, NONE, NONE)],
        [Level(1, NONE, NONE, NONE, np.array([2**28]))],
        [],
    ],
    ids=["real gain", "imaginary gain", "reads the future", "decimator gain", "decimates into nothing", "empty"],
)
def test_a_design_outside_the_bounds_is_refused(levels):
    with pytest.raises(InputError, match="do not fit"):
        NativeBank(levels)


@pytest.mark.parametrize("source", ["stream.c", "portable.c", "avx2.c", "avx512.c"])
def test_streaming_code_calls_no_allocator_and_uses_no_floating_point(source, tmp_path, require):
    require(Target(("gcc",)))
    # This flag makes floating point a compile error. The AVX functions turn vector registers back on for themselves.
    command = ["gcc", *C_FLAGS, "-mgeneral-regs-only", "-c", SOURCES / source, "-o", tmp_path / "code.o"]
    subprocess.run(command, check=True)
    undefined = subprocess.run(["nm", "-u", tmp_path / "code.o"], check=True, capture_output=True, text=True).stdout
    calls = {line.split()[-1] for line in undefined.splitlines()}
    assert {name for name in calls if not name.startswith("_")} <= {"memmove", "morlet_portable", "morlet_avx2"}
