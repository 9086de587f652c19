"""Decodes one stretch of a lead: first the beats, then the P and T waves between them."""

import numpy as np

from edge.lab.ecg.fingerprints import Fingerprints, find_fingerprints, nearest
from edge.lab.ecg.lead import RATE_HZ, level, lift
from edge.lab.ecg.markov import Trellis
from edge.lab.ecg.model import WaveModel
from edge.lab.ecg.observations import Rows, observe_rhythm, observe_shape
from edge.lab.transform import Floats, Indices

P, QRS, T = range(3)
ONSET, PEAK, END = range(3)

HOPELESS_LOG_ODDS = -4.0
CERTAIN_LOG_ODDS = 50.0
COMPANY_S = 6.0
COMPANY_LOG_ODDS = 8.0
"""What the other beats within COMPANY_S must add up to. Noise yields a likely QRS now and then, but not a series."""
SNAP_S = 0.02


def find_waves(lead: Floats, model: WaveModel) -> Floats:
    """The seconds of each mark in a band-limited lead, indexed [beat, wave, mark]. An absent P or T wave is NaN."""
    lead = level(lead)
    prints = find_fingerprints(lift(lead))
    shapes = observe_shape(lead, prints)
    beats = _find_beats(prints, shapes, model)
    marks = np.full((len(beats), 3, 3), np.nan)
    if not len(beats):
        return marks
    marks[:, QRS] = _marks(prints, beats, model.qrs_marks(shapes[beats]))
    rhythms = observe_rhythm(lead, prints, marks[:, QRS, PEAK])
    odds = np.insert(model.wave_odds(rhythms), QRS, -np.inf, axis=1)
    odds[beats, QRS] = CERTAIN_LOG_ODDS
    events, trellis = _candidates(prints.at_s, odds)
    path = model.wave_chain.viterbi(trellis)
    events, states = events[path], trellis.state[path]
    unbroken = np.diff(trellis.at_s[path]) <= model.wave_chain.longest_s[states[:-1], states[1:]]
    for wave, network, shift in ((P, model.p_marks, 0), (T, model.t_marks, 1)):
        steps = np.flatnonzero(unbroken & (states[:-1] == min(wave, QRS)) & (states[1:] == max(wave, QRS)))
        own, beat = events[steps + shift], np.searchsorted(beats, events[steps + 1 - shift])
        marks[beat, wave] = _marks(prints, own, network(rhythms[own]))
    for wave, side in ((P, -1), (T, 1)):
        marks[side * (marks[:, wave, PEAK] - marks[:, QRS, PEAK]) < SNAP_S, wave] = np.nan
    return marks.clip(0, (len(lead) - 1) / RATE_HZ)


def _candidates(at_s: Floats, odds: Floats) -> tuple[Indices, Trellis]:
    """The trellis of the pairs of event and state that stand a chance, and each node's event."""
    events, states = np.nonzero(odds > HOPELESS_LOG_ODDS)
    return events, Trellis(at_s[events], states, odds[events, states])


def _find_beats(prints: Fingerprints, shapes: Rows, model: WaveModel) -> Indices:
    events, trellis = _candidates(prints.at_s, model.qrs_odds(shapes))
    path = model.beat_chain.viterbi(trellis)
    at_s, evidence = trellis.at_s[path], trellis.evidence[path]
    company = (np.abs(at_s[:, None] - at_s) < COMPANY_S) @ evidence - evidence
    return events[path[company > COMPANY_LOG_ODDS]]


def _marks(prints: Fingerprints, events: Indices, offsets_s: Floats) -> Floats:
    """Onset, peak and end. The phase places a peak better than the network, so it moves to a fingerprint close by."""
    marks = prints.at_s[events, None] + offsets_s
    snapped_s = prints.at_s[nearest(prints.at_s, marks[:, PEAK])]
    marks[:, PEAK] = np.where(np.abs(snapped_s - marks[:, PEAK]) < SNAP_S, snapped_s, marks[:, PEAK])
    marks[:, ONSET] = np.minimum(marks[:, ONSET], marks[:, PEAK] - 2 / RATE_HZ)
    marks[:, END] = np.maximum(marks[:, END], marks[:, PEAK] + 2 / RATE_HZ)
    return marks


def without_overlap(marks: Floats) -> Floats:
    """Where a wave would end after the next begins, they meet half way, between their peaks."""
    waves = marks.reshape(-1, 3).copy()
    order = np.argsort(waves[:, PEAK], kind="stable")[: np.isfinite(waves[:, PEAK]).sum()]
    earlier, later = order[:-1], order[1:]
    quarter_s = (waves[later, PEAK] - waves[earlier, PEAK]) / 4
    meeting_s = (waves[earlier, END] + waves[later, ONSET]) / 2
    meeting_s = meeting_s.clip(waves[earlier, PEAK] + quarter_s, waves[later, PEAK] - quarter_s)
    overlap = waves[earlier, END] > waves[later, ONSET]
    waves[earlier[overlap], END] = waves[later[overlap], ONSET] = meeting_s[overlap]
    return waves.reshape(marks.shape)
