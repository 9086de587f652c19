"""Compares a finger's pulse with the ECG that was recorded beside it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from edge.lab.ecg.fingerprints import nearest
from edge.lab.transform import Floats

ARRIVAL_RANGE_S = (0.08, 1.0)
"""Wider than any body needs, because bedside monitors delay their pulse waveform by up to half a second."""
ARRIVAL_SPREAD_S = 0.1
FEWEST_PAIRS = 5
RATE_WINDOW_S = 9.0
"""As long as the monitor averages its pulse rate."""
LONGEST_INTERVAL_S = 3.0
AGREEING_BPM = 5.0


@dataclass(frozen=True)
class Agreement:
    """The pulse rate less the heart rate, over the seconds in which both are known."""

    seconds: int
    coverage_pct: float
    """Of the seconds with a heart rate, the share with a pulse rate."""
    bias_bpm: float
    sd_bpm: float
    mae_bpm: float
    within_5_bpm_pct: float


def arrival_times(beats_s: Floats, feet_s: Floats) -> Floats:
    """The seconds from each QRS peak to the foot of its pulse. NaN for a beat without one, or if none keep time."""
    none = np.full(len(beats_s), np.nan)
    if min(len(beats_s), len(feet_s)) < FEWEST_PAIRS:
        return none
    # A pulse may arrive after the next beat, so its own beat is not simply the last but the one it keeps time with.
    lags_s = np.arange(*ARRIVAL_RANGE_S, 0.01)
    misses_s = (feet_s[nearest(feet_s, beats_s + lag_s)] - beats_s - lag_s for lag_s in lags_s)
    fits = np.array([np.exp(-((miss_s / 0.025) ** 2)).sum() for miss_s in misses_s])
    first = np.argmax(fits > 0.8 * fits.max())  # a very even rhythm fits a whole beat later just as well
    lag_s = lags_s[first + np.argmax(fits[first : first + 10])]
    arrivals_s = feet_s[nearest(feet_s, beats_s + lag_s)] - beats_s
    paired = (np.abs(arrivals_s - lag_s) < ARRIVAL_SPREAD_S) & (arrivals_s > 0)
    keeps_time = fits.max() > 2 * fits.mean() and paired.sum() >= FEWEST_PAIRS
    return np.where(paired, arrivals_s, np.nan) if keeps_time else none


def heart_rates(beats_s: Floats, times_s: Floats) -> Floats:
    """Beats a minute over the RATE_WINDOW_S before each time. NaN where beats are missing for long."""
    rates_bpm = np.full(len(times_s), np.nan)
    windows = np.searchsorted(beats_s, times_s[:, None] + [-RATE_WINDOW_S, 0])
    for index, (first, end) in enumerate(windows):
        inside_s = beats_s[first:end]
        fenced_s = np.r_[times_s[index] - RATE_WINDOW_S, inside_s, times_s[index]]
        if np.diff(fenced_s).max() <= LONGEST_INTERVAL_S:
            rates_bpm[index] = 60 / np.diff(inside_s).mean()
    return rates_bpm


def agreement(heart_bpm: Floats, pulse_bpm: Floats) -> Agreement | None:
    """From one value a second of each, NaN where unknown."""
    errors_bpm = (pulse_bpm - heart_bpm)[np.isfinite(pulse_bpm - heart_bpm)]
    if not len(errors_bpm):
        return None
    return Agreement(
        seconds=len(errors_bpm),
        coverage_pct=100 * len(errors_bpm) / np.isfinite(heart_bpm).sum(),
        bias_bpm=errors_bpm.mean(),
        sd_bpm=errors_bpm.std(),
        mae_bpm=np.abs(errors_bpm).mean(),
        within_5_bpm_pct=100 * np.mean(np.abs(errors_bpm) <= AGREEING_BPM),
    )


@dataclass(frozen=True)
class Comparison:
    arrivals_s: Floats
    """One for each beat of the ECG, or NaN."""
    times_s: Floats
    pulse_bpm: Floats
    """The monitor's reading at each of `times_s`, or NaN."""
    agreement: Agreement | None

    @property
    def arrival_quartiles_s(self) -> Floats:
        known_s = self.arrivals_s[np.isfinite(self.arrivals_s)]
        return np.percentile(known_s, [25, 50, 75]) if len(known_s) else np.full(3, np.nan)

    def as_dict(self) -> dict[str, Any]:
        low_s, median_s, high_s = self.arrival_quartiles_s
        return {
            "arrival_s": median_s,
            "arrival_quartiles_s": [low_s, high_s],
            "arrivals_s": self.arrivals_s.round(4),
            "agreement": self.agreement and asdict(self.agreement),
        }


def compare(beats_s: Floats, feet_s: Floats, times_s: Floats, pulse_bpm: Floats) -> Comparison:
    """From the QRS peaks, the feet of the pulses, and the pulse rate read each second."""
    heart_bpm = heart_rates(beats_s, times_s)
    return Comparison(arrival_times(beats_s, feet_s), times_s, pulse_bpm, agreement(heart_bpm, pulse_bpm))
