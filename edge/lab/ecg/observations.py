"""What the hidden Markov model observes at each event: one row of numbers a fingerprint."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from edge.lab.ecg.fingerprints import Fingerprints
from edge.lab.ecg.lead import QRS_SMOOTHING_S, RATE_HZ, lift, slope, smooth
from edge.lab.transform import Floats

Rows = NDArray[np.float32]

NEIGHBOURS = 9
"""The beats that make a median beat."""


def descriptors(prints: Fingerprints) -> list[Floats]:
    """The five of Senhadji, Thoraval and Carrault."""
    return [prints.length, prints.concavity, prints.level_of_maximum, np.log(prints.maximum), prints.summed_modulus]


def observe_shape(lead: Floats, prints: Fingerprints) -> Rows:
    """What tells a QRS: the fingerprint, the lead close by, and how steep it is over the second either side."""
    at_s = prints.at_s
    steepness = np.abs(slope(lead, QRS_SMOOTHING_S))
    outline = around(smooth(lead, 0.03), at_s, 0.04, 10)
    columns = [
        *descriptors(prints),
        prints.sign,
        np.arcsinh(around(slope(lead, 0.004), at_s, 0.008, 14) / 4),
        np.arcsinh(4 * (outline - np.median(outline, axis=1, keepdims=True))),
        np.log(around(smooth(steepness, 0.03), at_s, 0.06, 18) + 0.3),
        np.log(around(smooth(np.abs(lead - smooth(lead, 0.006)), 0.05), at_s, 0.15, 2) + 0.002),
    ]
    return np.column_stack(columns).astype(np.float32)


def observe_rhythm(lead: Floats, prints: Fingerprints, beats_s: Floats) -> Rows:
    """What tells a P or T wave once the beats are known: its shape, its place in the cycle, and whether it recurs."""
    at_s = prints.at_s
    lifted = lift(lead, QRS_SMOOTHING_S)
    beats_s = beat_centres(lead, beats_s)
    usual_s = np.median(np.diff(beats_s)) if len(beats_s) > 1 else 1.0
    fenced_s = np.r_[beats_s[0] - usual_s, beats_s, beats_s[-1] + usual_s]
    cycle = np.searchsorted(beats_s, at_s)
    since_s, until_s = np.clip([at_s - fenced_s[cycle], fenced_s[cycle + 1] - at_s], 0, 2)
    intervals_s = np.diff(fenced_s)[neighbours(len(beats_s) + 1)]
    local_s = np.median(intervals_s, axis=1)
    unevenness = np.median(np.abs(np.diff(intervals_s)), axis=1) / local_s
    # A P wave keeps time with the next QRS and a T wave with the last. Fibrillation and noise keep time with neither.
    alike_before, alike_after = (_in_other_beats(lifted, beats_s, side) for side in (0, 1))
    before, after = _median(alike_before), _median(alike_after)
    columns = [
        *descriptors(prints),
        prints.sign,
        around(lifted, at_s, 0.012, 10),
        around(lift(lead, 0.02), at_s, 0.03, 10),
        *(np.tanh(gap_s / scale_s) for gap_s in (since_s, until_s) for scale_s in (0.1, 0.3, 0.8)),
        np.minimum(since_s / np.sqrt(local_s[cycle]), 1),
        np.log(np.clip(local_s[cycle], 0.25, 2)),
        np.clip(np.log(np.diff(fenced_s) / local_s)[cycle], -1, 1),
        np.log(unevenness[cycle] + 0.01),
        around(smooth(before, 0.006), at_s, 0.02, 6),
        around(smooth(after, 0.012), at_s, 0.035, 6),
        *(np.log(around(smooth(np.abs(lifted - beat), 0.04), at_s, 0.12, 1) + 0.05) for beat in (before, after)),
        *(around(_coherence(alike), at_s, 0.05, 2) for alike in (alike_before, alike_after)),
    ]
    return np.column_stack(columns).astype(np.float32)


def around(values: Floats, at_s: Floats, step_s: float, steps: int) -> Floats:
    """For each time, the values at `steps` steps either side of it."""
    positions = np.rint(at_s[:, None] * RATE_HZ) + np.rint(np.arange(-steps, steps + 1) * step_s * RATE_HZ)
    return values.take(positions.astype(np.intp), mode="clip")


def neighbours(count: int) -> NDArray[np.intp]:
    """For each of `count` things, the indices of those around it. The window slides inward at the ends."""
    width = min(count, NEIGHBOURS)
    return np.clip(np.arange(count) - width // 2, 0, count - width)[:, None] + np.arange(width)


def beat_centres(lead: Floats, beats_s: Floats) -> Floats:
    """Each QRS's centre of steepness, which is steadier than its peak when R and S are of a size."""
    energy = slope(lead, QRS_SMOOTHING_S) ** 2 + 1e-9
    offsets_s = np.arange(-22, 23) / RATE_HZ
    for _ in range(2):
        weights = around(energy, beats_s, 1 / RATE_HZ, 22)
        beats_s = np.rint(beats_s * RATE_HZ) / RATE_HZ + weights @ offsets_s / weights.sum(axis=1)
    return np.sort(beats_s)


def _in_other_beats(values: Floats, beats_s: Floats, side: int) -> Floats:
    """For each sample, the values in nearby beats as long before the next beat (side 0) or after the last (1)."""
    beats, samples = np.rint(beats_s * RATE_HZ).astype(np.intp), np.arange(len(values))
    own = np.clip(np.searchsorted(beats, samples) - side, 0, len(beats) - 1)
    return values.take(beats[neighbours(len(beats))].T[:, own] + samples - beats[own], mode="clip")


def _median(alike: Floats) -> Floats:
    ranked = np.sort(alike, axis=0)
    return (ranked[len(alike) // 2] + ranked[(len(alike) - 1) // 2]) / 2


def _coherence(alike: Floats) -> Floats:
    """The share of the power around each sample that the beats have in common: 1 if all agree, and 0 by chance."""
    alike = alike - uniform_filter1d(alike, round(0.1 * RATE_HZ))
    power = (alike**2).sum(axis=0)
    common = alike.sum(axis=0) ** 2 - power
    return smooth(common, 0.025) / (max(len(alike) - 1, 1) * smooth(power, 0.025) + 1e-9)
