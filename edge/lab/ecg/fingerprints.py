"""Fingerprints: lines of constant wavelet phase followed across scales (Senhadji, Thoraval and Carrault, 1996)."""

from dataclasses import dataclass

import numpy as np

from edge.lab.ecg.lead import RATE_HZ
from edge.lab.transform import Complexes, Floats, Indices, Wavelet, cwt_rows

FREQUENCIES_HZ = np.geomspace(28, 2.5, 15)
"""The levels, finest first."""
FEWEST_LEVELS = 6
"""Shorter lines are ripple, not events."""
LARGEST_DRIFT_CYCLES = 0.2


@dataclass(frozen=True)
class RaisedCosine(Wavelet):
    """ψ(t) = C (1 + cos 2πt) exp(2πikt) for |t| ≤ 1/2: Hermitian, of unit energy, and of zero mean for k ≥ 2."""

    k: int = 2

    @property
    def centre(self) -> float:
        return 2 * np.pi * self.k

    @property
    def reach(self) -> float:
        return 0.5

    def shape(self, t: Floats) -> Complexes:
        window = np.where(np.abs(t) <= self.reach, (1 + np.cos(2 * np.pi * t)) / np.sqrt(1.5), 0)
        return window * np.exp(1j * self.centre * t)


@dataclass(frozen=True)
class Fingerprints:
    """One row a line, in order of time at the finest level. A line holds NaN at the levels it does not reach."""

    times_s: Floats
    modulus: Floats
    sign: Floats
    """+1 on a line of phase +π/2, where the signal falls, and -1 on one of -π/2, where it rises."""

    @property
    def at_s(self) -> Floats:
        return self.times_s[:, 0]

    @property
    def length(self) -> Indices:
        return np.isfinite(self.times_s).sum(axis=1)

    @property
    def concavity(self) -> Floats:
        """How many seconds the line's middle lies after the chord between its ends."""
        rows, last = np.arange(len(self.sign)), self.length - 1
        middle_s = (self.times_s[rows, last // 2] + self.times_s[rows, (last + 1) // 2]) / 2
        return middle_s - (self.at_s + self.times_s[rows, last]) / 2

    @property
    def level_of_maximum(self) -> Indices:
        return np.nanargmax(self.modulus, axis=1)

    @property
    def maximum(self) -> Floats:
        """The largest square modulus on the line."""
        return np.nanmax(self.modulus, axis=1) ** 2

    @property
    def summed_modulus(self) -> Floats:
        return np.nansum(self.modulus, axis=1)

    def __getitem__(self, rows: Indices | slice) -> "Fingerprints":
        return Fingerprints(self.times_s[rows], self.modulus[rows], self.sign[rows])


def find_fingerprints(lifted: Floats) -> Fingerprints:
    """Follow every ±π/2 crossing of the finest level towards coarser ones, for a signal at RATE_HZ."""
    levels = map(_crossings, cwt_rows(lifted, RATE_HZ, FREQUENCIES_HZ, RaisedCosine()))
    start_s, start_value = next(levels)
    sign = np.sign(start_value)
    times_s, modulus = np.full((2, len(sign), len(FREQUENCIES_HZ)), np.nan)
    times_s[:, 0], modulus[:, 0] = start_s, np.abs(start_value)
    for level, (crossing_s, value) in enumerate(levels, start=1):
        for side in (-1, 1):
            lines = np.flatnonzero((sign == side) & np.isfinite(times_s[:, level - 1]))
            offers = np.flatnonzero(np.sign(value) == side)
            if len(lines) and len(offers):
                tips_s, offers_s = times_s[lines, level - 1], crossing_s[offers]
                choice = nearest(offers_s, tips_s)
                # Where two lines meet, the nearer goes on and the other ends.
                goes_on = nearest(tips_s, offers_s)[choice] == np.arange(len(lines))
                goes_on &= np.abs(offers_s[choice] - tips_s) * FREQUENCIES_HZ[level] < LARGEST_DRIFT_CYCLES
                taken = offers[choice[goes_on]]
                times_s[lines[goes_on], level] = crossing_s[taken]
                modulus[lines[goes_on], level] = np.abs(value[taken])
    return Fingerprints(times_s, modulus, sign)[np.flatnonzero(np.isfinite(times_s[:, FEWEST_LEVELS - 1]))]


def _crossings(row: Complexes) -> tuple[Floats, Floats]:
    """When the coefficient is purely imaginary, and its value then."""
    before = np.flatnonzero(np.signbit(row.real[:-1]) != np.signbit(row.real[1:]))
    share = row.real[before] / (row.real[before] - row.real[before + 1] + np.finfo(float).tiny)
    value = row.imag[before] * (1 - share) + row.imag[before + 1] * share
    clear = np.abs(value) > 1e-6  # phase means nothing where the modulus vanishes
    return (before + share)[clear] / RATE_HZ, value[clear]


def nearest(rising: Floats, wanted: Floats) -> Indices:
    """For each wanted value, the index of the closest in a rising array that is not empty."""
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)
