"""A synthetic ECG whose every wave is known, and signals that are no ECG at all."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from edge.lab.transform import Floats
from tools.ecg.rhythm import Rhythm

Bumps = list[tuple[float, float, float, float]]
"""Each bump's onset, peak and end in seconds, and its height."""
RISE = (0, np.pi / 2, np.pi)


@dataclass(frozen=True)
class Marked:
    """One lead with its true waves, as rows of onset, peak and end in seconds. NaN stands for an unmarked boundary."""

    samples: Floats
    rate_hz: float
    p: Floats
    qrs: Floats
    t: Floats
    labels: str
    """A letter for each QRS: N, V, F for a fusion of both, or ? where nobody said."""
    span_s: tuple[float, float]
    """The marks are complete only in here."""
    has_waves: bool = True
    """False where only the beats are marked."""


def synthetic_ecg(
    duration_s: float,
    rhythm: Rhythm | None = None,
    *,
    rate_hz: float = 250,
    qrs_s: float = 0.09,
    noise: float = 0.005,
    seed: int = 0,
) -> Marked:
    """A lead like II, about 1 high. The seed picks the patient's wave shapes as well as the timing and the noise."""
    random, rhythm = np.random.default_rng(seed), rhythm or Rhythm()
    period_s = 60 / rhythm.heart_bpm
    normal = _normal_beat(random, period_s, qrs_s)
    if rhythm.fibrillation:
        del normal["p"]
    foci = [_ventricular_beat(random, period_s) for _ in range(random.integers(1, 3))]
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    samples = random.normal(0, noise, len(times_s))
    waves: dict[str, list[tuple[float, float, float]]] = {"p": [], "qrs": [], "t": []}
    beats_s, kinds = rhythm.beats(random, duration_s)
    for at_s, kind in zip(beats_s, kinds, strict=True):
        size = 1 + 0.06 * np.sin(1.5 * at_s)
        for name, bumps in (foci[random.integers(len(foci))] if kind == "V" else normal).items():
            for *corners_s, height in bumps:
                inside = slice(*np.searchsorted(times_s, [at_s + corners_s[0], at_s + corners_s[2]]))
                samples[inside] += size * height * np.sin(np.interp(times_s[inside] - at_s, corners_s, RISE)) ** 2
            tallest = max(bumps, key=lambda bump: abs(bump[3]))
            waves[name].append((at_s + bumps[0][0], at_s + tallest[1], at_s + bumps[-1][2]))
    if rhythm.fibrillation:
        samples += atrial_chaos(random, len(samples), rate_hz)
    p, qrs, t = (np.reshape(waves[name], (-1, 3)) for name in waves)
    return Marked(samples, rate_hz, p, qrs, t, kinds.replace("A", "N"), (0, duration_s))


def _normal_beat(random: np.random.Generator, period_s: float, qrs_s: float) -> dict[str, Bumps]:
    hurry = min(period_s / 0.8, 1) ** 0.5
    onset_s, end_s = -0.45 * qrs_s, 0.55 * qrs_s
    p_onset_s, p_s = onset_s - random.uniform(0.14, 0.19) * hurry, random.uniform(0.09, 0.12) * hurry
    t_end_s = end_s + random.uniform(0.37, 0.43) * period_s**0.5 - 0.09
    t_s = min(random.uniform(0.18, 0.24), 0.85 * (t_end_s - end_s))
    return {
        "p": [(p_onset_s, p_onset_s + p_s / 2, p_onset_s + p_s, random.uniform(0.07, 0.18))],
        "qrs": [
            (onset_s, onset_s * 0.6, onset_s * 0.2, -random.uniform(0.03, 0.15)),
            (onset_s * 0.75, 0, end_s * 0.6, 1),
            (end_s * 0.1, end_s * 0.55, end_s, -random.uniform(0.05, 0.5)),
        ],
        "t": [(t_end_s - t_s, t_end_s - 0.42 * t_s, t_end_s, random.uniform(0.12, 0.45))],
    }


def _ventricular_beat(random: np.random.Generator, period_s: float) -> dict[str, Bumps]:
    """Wide and slurred, with no P wave and a large T wave pointing the other way."""
    half_s, height = random.uniform(0.065, 0.09), random.choice([-1, 1]) * random.uniform(0.7, 1.8)
    t_end_s = half_s + random.uniform(0.24, 0.32) * min(period_s, 1) ** 0.5
    return {
        "qrs": [
            (-half_s, -half_s / 2, 0, height * random.uniform(-0.3, 0.4)),
            (-0.8 * half_s, 0, half_s * random.uniform(0.6, 1), height),
            (0, half_s / 2, half_s, height * random.uniform(-0.4, 0.4)),
        ],
        "t": [(half_s, half_s + 0.55 * (t_end_s - half_s), t_end_s, -height * random.uniform(0.2, 0.5))],
    }


def coloured_noise(random: np.random.Generator, count: int, rate_hz: float, low_hz: float, high_hz: float) -> Floats:
    """Gaussian noise of unit spread in one band."""
    size = fft.next_fast_len(count, real=True)
    frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)
    gain = frequencies_hz**2 / np.sqrt((frequencies_hz**4 + low_hz**4) * (frequencies_hz**4 + high_hz**4))
    noise = fft.irfft(fft.rfft(random.normal(size=size)) * gain, size)[:count]
    return noise / noise.std()


def atrial_chaos(random: np.random.Generator, count: int, rate_hz: float) -> Floats:
    """Fibrillatory waves, fine or coarse: a sawtooth whose rate and size wander, and noise in the same band."""
    wander, swell = (coloured_noise(random, count, rate_hz, 0.2, 1.5) for _ in range(2))
    turns = np.cumsum(random.uniform(4, 8) * (1 + random.uniform(0.02, 0.2) * wander)) * 2 * np.pi / rate_hz
    waves = (np.sin(turns) + random.uniform(-0.4, 0.4) * np.sin(2 * turns)) * (1 + 0.3 * swell) * random.uniform(0, 1.5)
    return 0.003 * 12 ** random.random() * (waves + coloured_noise(random, count, rate_hz, 3, 10))


def not_an_ecg(random: np.random.Generator, duration_s: float = 10, rate_hz: float = 250) -> Marked:
    """What a loose electrode or the wrong channel gives: noise of any colour, a tone, steps or a smooth pulse."""
    count = round(duration_s * rate_hz)
    cycles = np.arange(count) / rate_hz * random.uniform(0.2, 3)
    low_hz = np.exp(random.uniform(np.log(0.1), np.log(20)))
    noise = coloured_noise(random, count, rate_hz, low_hz, low_hz * np.exp(random.uniform(0.7, 5)))
    pulse = (cycles % 1) ** 2 * np.exp(-(cycles % 1) * random.uniform(8, 16))
    shapes = [
        noise,
        noise,
        noise,
        np.sin(2 * np.pi * cycles * random.uniform(1, 8)),
        np.cumsum(random.normal(size=count) * (random.random(count) < 1.5 / rate_hz)),
        signal.square(2 * np.pi * cycles),
        (pulse + random.uniform(0, 0.6) * np.roll(pulse, round(0.28 * rate_hz))) / pulse.max(),
    ]
    samples = random.choice([-1, 1]) * shapes[random.integers(len(shapes))] + random.uniform(0, 0.02) * noise
    none = np.empty((0, 3))
    return Marked(samples, rate_hz, none, none, none, "", (0, duration_s))
