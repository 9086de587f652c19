"""Turns the replies of one block into light, with NaN wherever a sample cannot be believed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.drivers import registers as reg
from edge.drivers.errors import BusError
from edge.drivers.gain import LINEAR_V, Gain, Levels
from edge.drivers.link import WIRING_ADVICE, read_frames

# Only these three results hold for a whole period. SPI has no checksum, so each is read twice.
_SAMPLE_FRAMES = read_frames([reg.LED2_MINUS_AMBIENT, reg.LED1_MINUS_AMBIENT, reg.ALED1VAL] * 2)

_ENOUGH_SAMPLES = 8


class Light(NamedTuple):
    red: NDArray[np.float64]
    ir: NDArray[np.float64]
    lost: int
    levels: Levels | None = None
    """None if no sample was both settled and read."""
    frozen: bool = False
    """Every sample is the same, which a live converter's noise never allows."""


def read_sample(transfer: Callable[[list[int]], list[int]]) -> list[int]:
    """One more try if the copies differ: timed reads drift across the instant when the results change."""
    reply = transfer(_SAMPLE_FRAMES.copy())
    if reply[1:4] == reply[13:16] and reply[5:8] == reply[17:20] and reply[9:12] == reply[21:24]:
        return reply
    return transfer(_SAMPLE_FRAMES.copy())


def decode(replies: bytearray, periods: list[int], settling: int, gain: Gain, swap_leds: bool) -> Light:
    """`periods` numbers each reply from the start of the block, whose first `settling` periods are dropped."""
    count = periods[-1] + 1
    # The shifts drop the address byte and the two undefined bits, and extend the sign.
    words = (np.frombuffer(replies, ">i4") << 10 >> 10).reshape(-1, 2, 3)
    codes = words[:, 0]
    kept: slice | NDArray[np.int64] = slice(None)
    if settling or len(periods) < count or codes.tobytes() != words[:, 1].tobytes():
        intact = (codes == words[:, 1]).all(axis=1)
        if len(periods) >= _ENOUGH_SAMPLES and intact.sum() < len(periods) / 2:
            raise BusError(f"most samples are garbled on the way; {WIRING_ADVICE}")
        good = intact & (np.array(periods) >= settling)
        codes, kept = codes[good], np.array(periods)[good]
    colours = np.full((2, count), np.nan)
    red, ir = (colours[1], colours[0]) if swap_leds else (colours[0], colours[1])
    lost = count - settling - len(codes)
    if not len(codes):
        return Light(red, ir, lost)
    colours[:, kept] = codes.T[:2]

    # On so few samples, lists are quicker than numpy's reductions.
    led2, led1, ambient = codes.T.tolist()
    reds, irs = (led1, led2) if swap_leds else (led2, led1)
    volts_per_sum = 1 / (len(codes) * reg.CODES_PER_VOLT)
    ambient_high, ambient_low = max(ambient), min(ambient)
    ambient_peak = max(ambient_high, -ambient_low)
    ambient_v, flicker_v = ambient_peak / reg.CODES_PER_VOLT, (ambient_high - ambient_low) / reg.CODES_PER_VOLT
    levels = Levels(sum(reds) * volts_per_sum, sum(irs) * volts_per_sum, ambient_v, flicker_v)
    highest = LINEAR_V * reg.CODES_PER_VOLT - ambient_peak
    red_dark, ir_dark = gain.dark_v(gain.red_ma) * reg.CODES_PER_VOLT, gain.dark_v(gain.ir_ma) * reg.CODES_PER_VOLT
    if min(reds) < red_dark or min(irs) < ir_dark or max(reds) > highest or max(irs) > highest:
        colours[:, (red < red_dark) | (ir < ir_dark) | (red > highest) | (ir > highest)] = np.nan
    frozen = highest > 0 and irs.count(irs[0]) == reds.count(reds[0]) == len(codes) >= _ENOUGH_SAMPLES
    return Light(red, ir, lost, levels, frozen)
