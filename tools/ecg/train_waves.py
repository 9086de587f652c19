"""Trains the wave model: networks for the observations, then Baum-Welch for the chains."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from edge.lab.ecg.fingerprints import find_fingerprints, nearest
from edge.lab.ecg.lead import band_limit, level, lift
from edge.lab.ecg.markov import Chain, Trellis
from edge.lab.ecg.model import Network, WaveModel
from edge.lab.ecg.observations import Rows, observe_rhythm, observe_shape
from edge.lab.ecg.waves import PEAK, QRS, P, T
from edge.lab.transform import Floats, Indices
from tools.ecg.data import LUDB_LEADS, distort, excerpt, ragged
from tools.ecg.network import fit, huber_gradient, odds_gradient
from tools.ecg.rhythm import Rhythm
from tools.ecg.synthetic import Marked, not_an_ecg, synthetic_ecg

NO_WAVE, UNSURE = -1, -2
CORE_S = {P: 0.02, QRS: 0.02, T: 0.03}
"""An event this near a marked peak is that wave. Out to FRINGE_S it counts neither for nor against."""
FRINGE_S = {P: 0.06, QRS: 0.09, T: 0.08}
MARK_UNIT_S = 0.03

# Seconds from peak to peak, [from, to] in the order P, QRS, T. A longest of zero forbids the transition.
SHORTEST_S = np.array([[0, 0.05, 0], [0.2, 0.15, 0.11], [0.06, 0.05, 0]])
LONGEST_S = np.array([[0, 0.45, 0], [2.5, 2.5, 0.6], [2.5, 2.5, 0]])
BEAT_BOUNDS_S = np.array([[0.22]]), np.array([[2.5]])


@dataclass(frozen=True)
class Lesson:
    """The events of one strip, with what they truly are."""

    at_s: Floats
    state: Indices
    near: Indices
    """The state of the wave whose fringe holds the event."""
    offsets_s: Floats
    shapes: Rows
    rhythms: Rows | None


def ludb_strips(leads: list[Marked], random: np.random.Generator) -> Iterator[Marked]:
    for lead in leads[: len(LUDB_LEADS)]:
        yield lead
        # Records without P waves are few, and are all that teaches their absence.
        for _ in range(1 if len(lead.p) else 4):
            yield distort(ragged(lead, random), random)
    yield distort(leads[0], random)
    for index in random.choice(len(leads), 2, replace=False):
        yield replace(distort(leads[index], random, roughness=1), has_waves=False)


def mitdb_strips(leads: list[Marked], random: np.random.Generator) -> Iterator[Marked]:
    for start_s in np.arange(0, leads[0].span_s[1] - 90, 90):
        yield excerpt(leads[0], start_s, 60)
        yield distort(excerpt(leads[0], start_s + 60, 15), random, roughness=1)
        yield distort(excerpt(leads[1], start_s + 75, 15), random)


def synthetic_strips(random: np.random.Generator) -> Iterator[Marked]:
    for count in range(220):
        rhythm = Rhythm.draw(random, random.uniform(35, 180))
        if count % 3 == 0:
            rhythm = replace(rhythm, heart_bpm=random.uniform(45, 130), fibrillation=True, atrial_share=0)
        qrs_s = random.triangular(0.06, 0.09, 0.15 if rhythm.heart_bpm < 120 else 0.1)
        patient = synthetic_ecg(12, rhythm, qrs_s=qrs_s, seed=int(random.integers(1000, 2**31)))
        yield distort(ragged(patient, random), random)
    for _ in range(200):
        yield not_an_ecg(random)


def study(strip: Marked) -> Lesson:
    lead = level(band_limit(strip.samples, strip.rate_hz))
    prints = find_fingerprints(lift(lead))
    prints = prints[np.flatnonzero((prints.at_s >= strip.span_s[0]) & (prints.at_s <= strip.span_s[1]))]
    at_s = prints.at_s
    state, near = np.full((2, len(at_s)), NO_WAVE)
    offsets_s = np.full((len(at_s), 3), np.nan)
    for wave, marks in ((T, strip.t), (P, strip.p), (QRS, strip.qrs)):
        if len(marks) and len(at_s):
            offsets = marks[nearest(marks[:, PEAK], at_s)] - at_s[:, None]
            fringe, core = (np.abs(offsets[:, PEAK]) < reach_s[wave] for reach_s in (FRINGE_S, CORE_S))
            core[nearest(at_s, marks[:, PEAK])] = True
            state[fringe] = np.where(core[fringe], wave, UNSURE)
            near[fringe], offsets_s[fringe] = wave, offsets[fringe]
    rhythms = observe_rhythm(lead, prints, strip.qrs[:, PEAK]) if strip.has_waves and len(strip.qrs) else None
    return Lesson(at_s, state, near, offsets_s, observe_shape(lead, prints), rhythms)


def train_waves(
    lessons: list[Lesson], random: np.random.Generator, columns: int | None = None, effort: float = 1
) -> WaveModel:
    """`columns` limits the networks to the first few observations, and `effort` scales how long they train."""
    odds = partial(fit, gradient=odds_gradient, random=random, decay=0.1)
    marks = partial(_fit_marks, random=random, steps=round(1500 * effort))

    shapes, state, near, offsets_s = _gather(lessons, "shapes", columns)
    sure = (state == QRS) | (near != QRS)
    qrs_odds = odds(shapes[sure], state[sure, None] == QRS, steps=round(7000 * effort))
    qrs_marks = marks(shapes[near == QRS], offsets_s[near == QRS])

    full = [lesson for lesson in lessons if lesson.rhythms is not None]
    rhythms, state, near, offsets_s = _gather(full, "rhythms", columns)
    sure = (state != UNSURE) | (near == QRS)
    wave_odds = odds(rhythms[sure], state[sure, None] == [P, T], steps=round(3000 * effort))
    p_marks, t_marks = (marks(rhythms[near == wave], offsets_s[near == wave]) for wave in (P, T))
    chains = _fit_chains(full[:: len(full) // 100 + 1], qrs_odds, wave_odds)
    return WaveModel(qrs_odds, wave_odds, p_marks, qrs_marks, t_marks, *chains)


def _gather(lessons: list[Lesson], view: str, columns: int | None) -> list[np.ndarray]:
    names = (view, "state", "near", "offsets_s")
    rows, *truth = (np.concatenate([getattr(lesson, name) for lesson in lessons]) for name in names)
    rows[:, columns or rows.shape[1] :] = 0
    return [rows, *truth]


def _fit_marks(rows: Rows, offsets_s: Floats, random: np.random.Generator, steps: int) -> Network:
    # Waves whose boundaries are marked count for more than the many beats that only have a peak.
    targets, weights = offsets_s / MARK_UNIT_S, np.where(np.isfinite(offsets_s).all(axis=1), 1, 0.1)
    network = fit(rows, targets, huber_gradient, random, steps=steps, widths=(64, 32), decay=0.3, weights=weights)
    return replace(network, last=network.last * np.float32(MARK_UNIT_S))


def _fit_chains(lessons: list[Lesson], qrs_odds: Network, wave_odds: Network) -> tuple[Chain, Chain]:
    """The marks say which wave an event may be. Which of a wave's events the path takes stays hidden."""
    beat_trellises, wave_trellises = [], []
    for lesson in lessons:
        assert lesson.rhythms is not None
        odds = np.insert(wave_odds(lesson.rhythms), QRS, qrs_odds(lesson.shapes)[:, 0], axis=1)
        events = np.flatnonzero(lesson.near != NO_WAVE)
        at_s, states = lesson.at_s[events], lesson.near[events]
        evidence = odds[events, states] + 5  # each marked wave is known to be there, so the path should not skip it
        wave_trellises.append(Trellis(at_s, states, evidence))
        beats = states == QRS
        beat_trellises.append(Trellis(at_s[beats], np.zeros(beats.sum(), np.intp), evidence[beats]))
    beat_chain, wave_chain = Chain.untrained(*BEAT_BOUNDS_S), Chain.untrained(SHORTEST_S, LONGEST_S)
    for _ in range(3):
        beat_chain, wave_chain = beat_chain.reestimate(beat_trellises), wave_chain.reestimate(wave_trellises)
    return beat_chain, wave_chain
