from itertools import combinations, pairwise

import numpy as np
import pytest

from edge.lab.ecg.markov import RESTART_LOG_ODDS, Chain, Trellis

SHORTEST_S = np.array([[0.5, 0.1], [0.2, 0]])
LONGEST_S = np.array([[1.5, 0.5], [1.5, 0]])
CHAIN = Chain.untrained(SHORTEST_S, LONGEST_S)


def path_score(trellis, path):
    total = RESTART_LOG_ODDS + trellis.evidence[list(path)].sum()
    steps = list(CHAIN._steps(trellis))
    for earlier, later in pairwise(path):
        first, weights = steps[later]
        total += weights[earlier - first] if earlier >= first else RESTART_LOG_ODDS
    return total


@pytest.mark.parametrize("seed", range(12))
def test_viterbi_finds_the_best_of_all_paths(seed):
    random = np.random.default_rng(seed)
    trellis = Trellis(np.cumsum(random.exponential(0.7, 7)), random.integers(2, size=7), random.normal(3, 4, 7))
    paths = (path for count in range(1, 8) for path in combinations(range(7), count))
    best = max(paths, key=lambda path: path_score(trellis, path))
    assert tuple(CHAIN.viterbi(trellis)) == (best if path_score(trellis, best) > 0 else ())


def test_no_evidence_outweighs_a_bound():
    trellis = Trellis(np.array([0, 0.3, 1.0]), np.zeros(3, np.intp), np.array([500.0, 400, 500]))
    assert list(CHAIN.viterbi(trellis)) == [0, 2]


def test_events_unlike_any_wave_give_an_empty_path():
    assert not len(CHAIN.viterbi(Trellis(np.arange(5.0), np.zeros(5, np.intp), np.full(5, -2.0))))


def test_reestimation_learns_transitions_and_durations_among_decoys():
    random = np.random.default_rng(0)
    beats_s = np.arange(300.0)
    followers_s = beats_s[random.random(300) < 0.7]
    followers_s = followers_s + random.normal(0.3, 0.04, len(followers_s))
    at_s = np.r_[beats_s, followers_s, random.uniform(0, 300, 200)]
    state = np.r_[np.zeros(300, np.intp), np.ones(len(followers_s) + 200, np.intp)]
    evidence = np.r_[np.full(300 + len(followers_s), 6.0), np.full(200, -3.0)]
    order, chain = np.argsort(at_s), CHAIN
    for _ in range(4):
        chain = chain.reestimate([Trellis(at_s[order], state[order], evidence[order])])
    share = len(followers_s) / 300
    assert chain.transition == pytest.approx(np.array([[1 - share, share], [1, 0]]), abs=0.02)
    assert (chain.mean_s[0, 1], chain.spread_s[0, 1]) == pytest.approx((0.3, 0.04), abs=0.01)
