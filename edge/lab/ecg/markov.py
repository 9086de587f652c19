"""A hidden Markov chain with bounded durations over irregularly spaced events.

Most events are no wave at all. They belong to an inter-wave state that is left implicit: an event's evidence for a
state is a log ratio against "no wave", so a path only has to name the events it keeps, and skips the others for free.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from edge.lab.transform import Floats, Indices

RESTART_LOG_ODDS = -4.0
"""The price of ending a path and starting another, which is the only way across a pause longer than every bound."""
DURATION_WEIGHT = 0.5
"""The observations already show an event's neighbours, so full weight would count its timing twice."""
NARROWEST_SPREAD_S = 0.03


@dataclass(frozen=True)
class Trellis:
    """The pairs of an event and a state that a path may visit, in order of time."""

    at_s: Floats
    state: Indices
    evidence: Floats


@dataclass(frozen=True)
class Chain:
    """Each field is indexed [from, to]. The time between two waves is a Gaussian cut off at both bounds."""

    transition: Floats
    mean_s: Floats
    spread_s: Floats
    shortest_s: Floats
    longest_s: Floats

    @classmethod
    def untrained(cls, shortest_s: Floats, longest_s: Floats) -> "Chain":
        """Equally likely transitions and nearly flat durations. A longest duration of zero forbids a transition."""
        allowed = longest_s > 0
        transition = allowed / allowed.sum(axis=1, keepdims=True)
        return cls(transition, (shortest_s + longest_s) / 2, longest_s + NARROWEST_SPREAD_S, shortest_s, longest_s)

    def viterbi(self, trellis: Trellis) -> Indices:
        """The nodes of the likeliest path, which is empty when no event looks like a wave."""
        count = len(trellis.at_s)
        score, previous = np.zeros(count), np.full(count, -1)
        best_ended, ended = -1, 0
        for node, (first, steps) in enumerate(self._steps(trellis)):
            for ended in range(ended, first):  # noqa: B020
                if score[ended] > (score[best_ended] if best_ended >= 0 else 0):
                    best_ended = ended
            arrival = RESTART_LOG_ODDS + (score[best_ended] if best_ended >= 0 else 0)
            previous[node] = best_ended
            if len(steps):
                arrivals = score[first:node] + steps
                best = arrivals.argmax()
                if arrivals[best] > arrival:
                    arrival, previous[node] = arrivals[best], first + best
            score[node] = arrival + trellis.evidence[node]
        path = []
        node = int(score.argmax()) if count and score.max() > 0 else -1
        while node >= 0:
            path.append(node)
            node = previous[node]
        return np.array(path[::-1], dtype=np.intp)

    def reestimate(self, trellises: list[Trellis]) -> "Chain":
        """One Baum-Welch step."""
        moments = np.sum([self._moments(trellis) for trellis in trellises], axis=0)
        # One imaginary passage at the present values keeps a transition alive that the data never shows.
        allowed = self.longest_s > 0
        count = moments[0] + 1
        mean_s = (moments[1] + self.mean_s) / count
        variance = (moments[2] + self.mean_s**2 + self.spread_s**2) / count - mean_s**2
        transition = count * allowed / (count * allowed).sum(axis=1, keepdims=True)
        spread_s = np.sqrt(np.maximum(variance, NARROWEST_SPREAD_S**2))
        return replace(self, transition=transition, mean_s=mean_s, spread_s=spread_s)

    def _moments(self, trellis: Trellis) -> Floats:
        """Each transition's expected count, summed duration and summed square, by the forward-backward recursion."""
        moments = np.zeros((3, *self.transition.shape))
        count = len(trellis.at_s)
        steps = list(self._steps(trellis))
        forward, backward = np.zeros(count), np.zeros(count)
        for node, (first, step) in enumerate(steps):
            forward[node] = trellis.evidence[node] + np.logaddexp.reduce(forward[first:node] + step, initial=0)
        total = np.logaddexp.reduce(forward, initial=0)
        for node in reversed(range(count)):
            first, step = steps[node]
            onward = step + trellis.evidence[node] + backward[node]
            backward[first:node] = np.logaddexp(backward[first:node], onward)
            passages = np.exp(forward[first:node] + onward - total)
            duration_s = trellis.at_s[node] - trellis.at_s[first:node]
            for power in range(3):
                moments[power, :, trellis.state[node]] += np.bincount(
                    trellis.state[first:node], passages * duration_s**power, len(self.transition)
                )
        return moments

    def _steps(self, trellis: Trellis) -> Iterator[tuple[int, Floats]]:
        """For each node, the first earlier node within reach, and the log weight of coming from each since."""
        firsts = np.searchsorted(trellis.at_s, trellis.at_s - self.longest_s.max())
        for node, first in enumerate(firsts.tolist()):
            pair = trellis.state[first:node], trellis.state[node]
            duration_s = trellis.at_s[node] - trellis.at_s[first:node]
            surprise = np.minimum(((duration_s - self.mean_s[pair]) / self.spread_s[pair]) ** 2 / 2, 6)
            inside = (self.shortest_s[pair] <= duration_s) & (duration_s <= self.longest_s[pair])
            yield first, np.where(inside, DURATION_WEIGHT * (self._log_peak[pair] - surprise), -np.inf)

    @cached_property
    def _log_peak(self) -> Floats:
        """The log of each transition's probability times the height of its duration's density."""
        mass = ndtr((self.longest_s - self.mean_s) / self.spread_s) - ndtr(
            (self.shortest_s - self.mean_s) / self.spread_s
        )
        height = 1 / (np.sqrt(2 * np.pi) * self.spread_s * np.maximum(mass, 1e-9))
        return np.log(self.transition * height, where=self.transition > 0, out=np.full(mass.shape, -np.inf))
