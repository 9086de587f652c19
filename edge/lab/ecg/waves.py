"""Decodes one stretch of a lead: first the beats, then the P and T waves between them."""

import numpy as np

from edge.lab.ecg.fingerprints import Fingerprints, find_fingerprints, nearest
from edge.lab.ecg.lead import RATE_HZ, level, lift, smooth
from edge.lab.ecg.markov import Chain, Trellis
from edge.lab.ecg.model import WaveModel
from edge.lab.ecg.observations import around, observe_rhythm, observe_shape
from edge.lab.transform import Floats, Indices

P, QRS, T = range(3)
ONSET, PEAK, END = range(3)

HOPELESS_LOG_ODDS = -4.0
SURE_LOG_ODDS = 2.0
CERTAIN_LOG_ODDS = 50.0
FEWEST_SURE_BEATS = 5
COMPANY_S = 6.0
COMPANY_LOG_ODDS = 8.0
"""What the other beats within COMPANY_S must add up to. Noise yields a likely QRS now and then, but not a series."""
SNAP_S = 0.02


def find_waves(lead: Floats, model: WaveModel) -> Floats:
    """The seconds of each mark in a band-limited lead, indexed [beat, wave, mark]. An absent P or T wave is NaN."""
    levelled = level(lead)
    prints = find_fingerprints(lift(levelled))
    shapes = observe_shape(levelled, prints)
    beats = _find_beats(lead, prints.at_s, model.qrs_odds(shapes)[:, 0], model.beat_chain)
    marks = np.full((len(beats), 3, 3), np.nan)
    if not len(beats):
        return marks
    end_s = (len(lead) - 1) / RATE_HZ
    marks[:, QRS] = _marks(prints, beats, model.qrs_marks(shapes[beats])).clip(0, end_s)
    rhythms = observe_rhythm(levelled, prints, marks[:, QRS, PEAK])
    odds = np.insert(model.wave_odds(rhythms), QRS, -np.inf, axis=1)
    odds[beats, QRS] = CERTAIN_LOG_ODDS
    events, trellis = _candidates(prints.at_s, odds)
    path = model.wave_chain.viterbi(trellis)
    events, states = events[path], trellis.state[path]
    unbroken = np.diff(trellis.at_s[path]) <= model.wave_chain.longest_s[states[:-1], states[1:]]
    for wave, network, shift in ((P, model.p_marks, 0), (T, model.t_marks, 1)):
        steps = np.flatnonzero(unbroken & (states[:-1] == min(wave, QRS)) & (states[1:] == max(wave, QRS)))
        own, beat = events[steps + shift], np.searchsorted(beats, events[steps + 1 - shift])
        marks[beat, wave] = _marks(prints, own, network(rhythms[own])).clip(0, end_s)
    # A P or T wave that was placed on top of a neighbour is none.
    beats_s = marks[:, QRS, PEAK]
    t_s, next_s = marks[:, T, PEAK], np.r_[beats_s[1:], np.inf]
    marks[np.minimum(t_s - beats_s, next_s - t_s) < SNAP_S, T] = np.nan
    p_s, last_s = marks[:, P, PEAK], np.r_[-np.inf, np.fmax(beats_s, marks[:, T, PEAK])[:-1]]
    marks[np.minimum(p_s - last_s, beats_s - p_s) < SNAP_S, P] = np.nan
    return marks


def _candidates(at_s: Floats, odds: Floats) -> tuple[Indices, Trellis]:
    """The trellis of the pairs of event and state that stand a chance, and each node's event."""
    events, states = np.nonzero(odds > HOPELESS_LOG_ODDS)
    return events, Trellis(at_s[events], states, odds[events, states])


def _find_beats(lead: Floats, at_s: Floats, odds: Floats, chain: Chain) -> Indices:
    """Decodes twice: the second time knowing what this heart's beats look like."""
    beats = _decode_beats(at_s, odds, chain)
    sure = beats[odds[beats] > SURE_LOG_ODDS]
    if len(sure) >= FEWEST_SURE_BEATS:
        beats = _decode_beats(at_s, odds + _familiarity(lead, at_s, at_s[sure]), chain)
    company = (np.abs(at_s[beats, None] - at_s[beats]) < COMPANY_S) @ odds[beats].clip(0) - odds[beats].clip(0)
    return beats[company > COMPANY_LOG_ODDS]


def _decode_beats(at_s: Floats, odds: Floats, chain: Chain) -> Indices:
    events, trellis = _candidates(at_s, odds[:, None])
    return events[chain.viterbi(trellis)]


def _familiarity(lead: Floats, at_s: Floats, sure_s: Floats) -> Floats:
    """Log odds for an event that looks like two other beats, and against one that does not. Noise never repeats."""
    fast = lead - smooth(lead, 0.05)
    shapes, known = (around(fast, times_s, 0.008, 12) for times_s in (at_s, sure_s))
    unlike = 1 - 2 * shapes @ known.T / ((shapes**2).sum(axis=1)[:, None] + (known**2).sum(axis=1))
    unlike[np.abs(at_s[:, None] - sure_s) < 0.2] = 2  # an event is no witness for itself
    second_best = np.partition(unlike, 1, axis=1)[:, 1]
    return 0.5 + 1.5 * np.clip(np.log(0.2 / (second_best + 0.01)), -1.5, 1.5)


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
