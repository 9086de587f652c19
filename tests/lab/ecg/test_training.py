import numpy as np

from edge.lab.ecg.analysis import read_ecg
from edge.lab.ecg.model import Model
from edge.lab.signal import Signal
from tools.ecg.network import fit, huber_gradient
from tools.ecg.rhythm import Rhythm
from tools.ecg.score import Tally
from tools.ecg.splice import cut_beats, splice
from tools.ecg.synthetic import synthetic_ecg
from tools.ecg.train_beats import study_beats, train_beats
from tools.ecg.train_waves import study, train_waves


def test_a_seed_fixes_the_network_and_missing_targets_are_skipped():
    rows = np.random.default_rng(0).normal(5, 2, (500, 3)).astype(np.float32)
    wanted = np.abs(rows[:, :1] - rows[:, 1:2])
    targets = np.where(rows[:, 2:] > 6, np.nan, wanted)
    first, second = (fit(rows, targets, huber_gradient, np.random.default_rng(1), steps=400) for _ in range(2))
    assert np.array_equal(first(rows), second(rows))
    assert np.abs(first(rows) - wanted).mean() < 0.2


def test_a_model_trained_from_nothing_reads_a_new_patient():
    random = np.random.default_rng(0)
    new, *known = (synthetic_ecg(20, Rhythm(60 + seed, ventricular_share=0.2), seed=seed) for seed in range(20))
    waves = train_waves([study(strip) for strip in known], random, effort=0.1)
    normal, ectopic = (list(filter(None, (cut_beats(strip, label) for strip in known))) for label in "NV")
    strips = known + [splice(normal, ectopic, random, 20) for _ in range(10)]
    beats = train_beats(list(filter(None, (study_beats(strip, waves, 1) for strip in strips))), random)
    ecg = read_ecg(Signal.bridged(new.samples, new.rate_hz), Model(waves, beats))
    assert ecg.labels == new.labels
    assert len(ecg.p) == len(new.p)


def test_scoring_pairs_each_mark_once_and_ignores_what_lies_outside_the_marks():
    tally = Tally()
    true, found = (np.repeat(np.array(at_s)[:, None], 3, axis=1) for at_s in ([1, 2, 3], [0.2, 0.95, 1.1, 2.16, 3.1]))
    tally.add(true, found, (1, 3))
    assert (tally.hits, tally.missed, tally.extra) == (2, 1, 2)
