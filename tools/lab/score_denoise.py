"""Gain in signal-to-noise of `lab denoise` on real pulses with added drift, noise and motion.

python -m tools.lab.score_denoise DATA_DIR
"""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edge.errors import InputError
from edge.lab import Morlet, cwt, denoise
from edge.lab.cleaning import HIGH_HZ, LOW_HZ, Method
from edge.lab.scalogram import make_scalogram
from edge.lab.signal import Signal, read_signal
from edge.lab.transform import Floats, log_frequencies
from edge.records import open_recording

RATE_HZ = 125.0
SIZE = round(120 * RATE_HZ)
INNER = slice(round(5 * RATE_HZ), -round(5 * RATE_HZ))


def band_pass(samples: Floats, low_hz: float = LOW_HZ, high_hz: float = HIGH_HZ) -> Floats:
    return sosfiltfilt(butter(4, (low_hz, high_hz), "band", fs=RATE_HZ, output="sos"), samples)


def disturbances(rng: np.random.Generator) -> dict[str, Floats]:
    """In units of the pulse's standard deviation."""
    drift = band_pass(rng.standard_normal(3 * SIZE), 0.02, 0.35)[SIZE:-SIZE]
    shaking = band_pass(rng.standard_normal(SIZE), 0.5, 5)
    bursts = np.zeros(SIZE)
    for start_s in np.arange(10, 110, 20) + rng.uniform(0, 15, 5):
        length = round(rng.uniform(0.5, 3) * RATE_HZ)
        bursts[round(start_s * RATE_HZ) :][:length] = np.hanning(length)
    parts = {
        "drift": 3 * drift / drift.std(),
        "noise": rng.standard_normal(SIZE),
        "motion": 8 * bursts * shaking / shaking.std(),
    }
    return parts | {"all": np.sum(list(parts.values()), axis=0)}


def real_signals(data_dir: Path) -> list[Signal]:
    """Two minutes from each person."""
    paths = [*sorted(data_dir.glob("bidmc/*.csv")), *sorted(data_dir.glob("marsh/*.csv"))]
    people = {(path.parent, json.loads(path.with_suffix(".json").read_text())["patient"]): path for path in paths}
    return [read_signal(open_recording(path), 60, SIZE / RATE_HZ) for path in people.values()]


def print_exactness(signals: list[Signal]) -> None:
    for omega0 in (5.5, 3, 2):
        round_trips, energies = [], []
        for signal in signals:
            part = signal.within(0.2, 8).samples
            restored = cwt(part, RATE_HZ, log_frequencies(0.04, RATE_HZ / 2, 7), Morlet(omega0)).inverse()
            round_trips.append(np.std(restored - part) / part.std())
            transformed, direct = make_scalogram(signal, Morlet(omega0), voices=1).energy_in_band()
            energies.append(abs(transformed / direct - 1))
        print(f"ω0 {omega0}: worst round trip {max(round_trips):.2%}, worst energy error {max(energies):.2%}")


def gain_db(cleaned: Floats, pulse: Floats, extra: Floats) -> float:
    """Over the samples that the method gave."""
    given = np.isfinite(cleaned[INNER])
    return 20 * np.log10(extra[INNER][given].std() / (cleaned - pulse)[INNER][given].std()) if given.any() else np.nan


def by_wavelet(samples: Floats, method: Method) -> Floats:
    try:
        return denoise(samples, RATE_HZ, method=method)
    except InputError:  # no clear ridge
        return np.full(SIZE, np.nan)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_dir", type=Path)
    signals = real_signals(parser.parse_args().data_dir)
    print(len(signals), "people")
    print_exactness(signals)
    # The truth is the recording less its own baseline.
    pulses = [pulse / pulse.std() for pulse in (band_pass(signal.samples, 0.6, 15) for signal in signals)]

    methods: dict[str, Callable[[Floats], Floats]] = {"band-pass": band_pass}
    methods |= {name: partial(by_wavelet, method=name) for name in get_args(Method)}
    rng = np.random.default_rng(0)
    added = [disturbances(rng) for _ in pulses]
    print("Median gain in dB, and coverage; last, the signal-to-error ratio when nothing is added")
    for name, method in methods.items():
        cells = []
        for kind in (*added[0], "nothing"):
            gains_db, coverages = [], []
            for pulse, extras in zip(pulses, added, strict=True):
                cleaned = method(pulse + extras.get(kind, 0))
                gains_db.append(gain_db(cleaned, pulse, extras.get(kind, pulse)))
                coverages.append(np.isfinite(cleaned).mean())
            cells.append(f"{kind} {np.nanmedian(gains_db):.1f} ({np.mean(coverages):.0%})")
        print(f"{name:10}", *cells, sep="  ")


if __name__ == "__main__":
    main()
