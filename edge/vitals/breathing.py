"""Turns the poll's verdicts into a breathing rate that may be shown, breaths and pauses."""

from dataclasses import dataclass, field

from edge.vitals.breaths import BreathFinder, Stretch
from edge.vitals.evidence import Evidence
from edge.vitals.methods import Methods
from edge.vitals.pauses import PauseWatch
from edge.vitals.poll import Poll, Verdict, Weights
from edge.vitals.pulse import Pulse
from edge.vitals.settings import PROFILES, EngineSettings
from edge.vitals.types import Event

WARM_UP_S = 20
SHOW_CONFIDENCE, HIDE_CONFIDENCE = 0.7, 0.62
"""Two levels, so that the number does not flicker."""
LEAST_RIDGE_SHARE = 0.3


@dataclass(frozen=True)
class Respiration:
    reason: str | None
    verdict: Verdict | None = None
    rate_bpm: float | None = None
    regularity: float | None = None
    methods: dict[str, dict[str, float]] | None = None
    stretch: Stretch | None = None
    breaths_s: list[float] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


class Breathing:
    """Lives as long as the pulse does."""

    def __init__(self, settings: EngineSettings, weights: Weights) -> None:
        self._range_bpm = PROFILES[settings.profile].breath_bpm
        self._poll = Poll(weights, self._range_bpm)
        self._methods = Methods()
        self._finder = BreathFinder()
        self.pauses = PauseWatch(settings.pause_s)
        self._age_s = 0
        self._showing = False

    def follow(self, t: int, evidence: Evidence, pulse: Pulse) -> Respiration:
        self._age_s += 1
        verdict = self._poll.decide(evidence.features)
        events = self.pauses.watch(t, verdict, pulse.calm) if pulse.rate_bpm else self.pauses.end(t, t)
        reason = self._obstacle(verdict, pulse)
        self._showing = reason is None
        trust = verdict.ridge_share * (1 - verdict.still)
        stretch = self._finder.follow(t, evidence.quick, verdict.ridge_bpm, trust)
        under_way = pulse.rate_bpm and not self.pauses.stopped and self._age_s > WARM_UP_S
        breaths_s = stretch.breaths_s if under_way and trust > LEAST_RIDGE_SHARE and verdict.confidence > 0.3 else []
        self.pauses.note_breathing(t, self._showing, breaths_s)
        return Respiration(
            reason,
            verdict,
            verdict.rate_bpm if self._showing else None,
            self._finder.regularity() if under_way and verdict.confidence > 0.3 else None,
            self._methods.vote(evidence),
            stretch if under_way else None,
            breaths_s,
            events,
        )

    def _obstacle(self, verdict: Verdict, pulse: Pulse) -> str | None:
        if not pulse.rate_bpm:
            return "no pulse"
        if self.pauses.stopped or verdict.still > 0.5:
            return "no breaths seen"
        if self._age_s < WARM_UP_S:
            return "learning the breathing"
        if verdict.confidence < (HIDE_CONFIDENCE if self._showing else SHOW_CONFIDENCE):
            if self._age_s < 2 * WARM_UP_S:
                return "learning the breathing"
            return "no clear breathing rhythm" if pulse.calm else "the pulse is too uneven to show breathing"
        if not 0.9 * self._range_bpm[0] <= verdict.rate_bpm <= 1.1 * self._range_bpm[1]:
            return "breathing is outside this profile's range"
        return None
