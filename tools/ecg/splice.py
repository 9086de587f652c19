"""Made-up patients, spliced from real beats.

Eight long records show few kinds of heart. Setting one person's normal beats and another's ventricular ones in any
rhythm adds what they lack: fibrillation, early atrial beats, bundle-branch block, pauses, and very unequal beats.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal.windows import tukey

from edge.lab.ecg.lead import RATE_HZ, band_limit
from edge.lab.transform import Floats
from tools.ecg.rhythm import Rhythm
from tools.ecg.synthetic import Marked, atrial_chaos

OFFSETS_S = np.arange(-0.4, 0.7, 1 / RATE_HZ)
QRS_REACH_S = 0.07


@dataclass(frozen=True)
class Donor:
    """Beats of one lead at OFFSETS_S from their peaks, about 1 high, each parted into its P wave and the rest."""

    atrial: Floats
    ventricular: Floats
    heart_bpm: float


def cut_beats(marked: Marked, label: str) -> Donor | None:
    """The beats of one label that stand clear of their neighbours."""
    lead, at_s = band_limit(marked.samples, marked.rate_hz), marked.qrs[:, 1]
    intervals_s, beats = np.diff(at_s), []
    for beat in range(1, len(at_s) - 1):
        before_s, after_s = intervals_s[beat - 1 : beat + 1]
        if marked.labels[beat] == label and after_s > 0.5 and (label == "V" or before_s > 0.5):
            first = round((at_s[beat] + OFFSETS_S[0]) * RATE_HZ)
            samples = lead.take(first + np.arange(len(OFFSETS_S)), mode="clip")
            onset_s = -0.11 if label == "V" else -0.08
            spans_s = (-min(0.36 * before_s, 0.32), onset_s), (onset_s, min(0.66 * after_s, 0.6))
            beats.append([_isolate(samples, *span_s) for span_s in spans_s])
    if not beats:
        return None
    atrial, ventricular = np.swapaxes(beats, 0, 1)
    height = np.median(np.ptp(ventricular[:, np.abs(OFFSETS_S) < QRS_REACH_S], axis=1))
    return Donor(atrial / height, ventricular / height, 60 / np.median(intervals_s))


def _isolate(samples: Floats, start_s: float, end_s: float) -> Floats:
    inside = np.flatnonzero((start_s <= OFFSETS_S) & (end_s > OFFSETS_S))
    part = np.zeros(len(samples))
    if len(inside) > 6:
        baseline = np.linspace(samples[inside[:3]].mean(), samples[inside[-3:]].mean(), len(inside))
        part[inside] = (samples[inside] - baseline) * tukey(len(inside), 6 / len(inside))
    return part


def splice(normal: list[Donor], ectopic: list[Donor], random: np.random.Generator, duration_s: float) -> Marked:
    donor = normal[random.integers(len(normal))]
    rhythm = Rhythm.draw(random, np.clip(donor.heart_bpm * random.uniform(0.8, 1.45), 40, 140))
    times_s, kinds = rhythm.beats(random, duration_s)
    usual = _conducted(donor, ectopic, random)
    # Conduction can change for a while, as in an intermittent block.
    other = _conducted(donor, ectopic, random) * random.uniform(0.7, 1.3)
    other_from_s, other_s = random.uniform(0, duration_s), random.uniform(0, duration_s) * (random.random() < 0.2)
    foci = [_focus(normal, ectopic, random) for _ in range(random.integers(1, 4))]
    # A focus near the conducting system, or one that fires late, gives a beat that is partly normal.
    purity = min(random.uniform(0.55, 2.5), 1)
    # Breathing turns the heart, which mixes another lead into this one.
    turned = normal[random.integers(len(normal))].ventricular[0] * 0.3 * random.random() ** 2
    p_gain = 0 if rhythm.fibrillation else np.exp(random.triangular(-1, 0, 1.2))
    t_gain = 1 + (np.exp(random.triangular(-0.7, 0, 1)) - 1) * np.clip((OFFSETS_S - 0.08) / 0.06, 0, 1)
    hurry, sway = min(donor.heart_bpm / rhythm.heart_bpm, 1) ** 0.5, random.uniform(0, 0.2)
    samples = np.zeros(round((duration_s + 2) * RATE_HZ))
    for at_s, kind in zip(times_s, kinds, strict=True):
        if kind == "V":
            beat = _pick(foci[random.integers(len(foci))], random) * random.normal(1, 0.08)
            beat = purity * beat + (1 - purity) * _pick(usual, random)
        else:
            beat = _pick(other if 0 < at_s - other_from_s < other_s else usual, random) * t_gain
            beat = beat + _pick(donor.atrial, random) * p_gain * (1 if kind == "N" else random.uniform(-1, 1))
            beat = beat * (1 + sway * np.sin(1.4 * at_s)) + turned * (np.sin(1.4 * at_s) + random.normal(0, 0.4))
        first = round((1 + at_s + OFFSETS_S[0]) * RATE_HZ)
        samples[first : first + len(beat)] += _warp(beat[None], 1, hurry)[0]
    samples = samples[RATE_HZ:-RATE_HZ] + 0.004 * random.normal(size=len(samples) - 2 * RATE_HZ)
    if rhythm.fibrillation:
        samples += atrial_chaos(random, len(samples), RATE_HZ)
    qrs, none = times_s[:, None] * [np.nan, 1, np.nan], np.empty((0, 3))
    return Marked(samples, RATE_HZ, none, qrs, none, kinds.replace("A", "N"), (0, duration_s), has_waves=False)


def _conducted(donor: Donor, ectopic: list[Donor], random: np.random.Generator) -> Floats:
    """The donor's own beats or, for a bundle-branch block, wider ones."""
    chance = random.random()
    if chance < 0.12:
        return _warp(_one_focus(ectopic, random), random.uniform(0.75, 1), 1)
    return _warp(donor.ventricular, random.uniform(1.2, 1.7) if chance < 0.3 else random.uniform(0.9, 1.1), 1)


def _focus(normal: list[Donor], ectopic: list[Donor], random: np.random.Generator) -> Floats:
    """Real ventricular beats, or a stranger's normal beats made wide."""
    if random.random() < 0.7:
        beats = _warp(_one_focus(ectopic, random), random.uniform(0.8, 1.2), 1)
    else:
        beats = _warp(normal[random.integers(len(normal))].ventricular, random.uniform(1.4, 2.2), 0.9)
    return beats * random.choice([-1, 1, 1]) * np.exp(random.triangular(-1, 0.2, 1.5))


def _one_focus(ectopic: list[Donor], random: np.random.Generator) -> Floats:
    """One ventricular beat and those most like it."""
    beats = ectopic[random.integers(len(ectopic))].ventricular
    distances = np.linalg.norm(beats - _pick(beats, random), axis=1)
    return beats[np.argsort(distances)[:6]]


def _pick(beats: Floats, random: np.random.Generator) -> Floats:
    return beats[random.integers(len(beats))]


def _warp(beats: Floats, qrs_stretch: float, rest_stretch: float) -> Floats:
    qrs_s = OFFSETS_S.clip(-QRS_REACH_S, QRS_REACH_S)
    warped_s = qrs_s * qrs_stretch + (OFFSETS_S - qrs_s) * rest_stretch
    return np.array([np.interp(OFFSETS_S, warped_s, beat) for beat in beats])
