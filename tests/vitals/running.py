"""Runs the engine and gathers what it said."""

import numpy as np

from edge.sim.finger import Finger
from edge.sim.patient import Patient
from edge.vitals import Block, Engine, EngineSettings

RATE_HZ = 50
NO_BREATHING = {"baseline_depth": 0, "amplitude_depth": 0, "frequency_depth": 0}


class Run:
    def __init__(self, blocks, rate_hz=RATE_HZ, **settings):
        engine = Engine(rate_hz, EngineSettings(**settings))
        self.records = [record for block in blocks for record in engine.process(block)] + engine.finish()
        self.vitals = [record for record in self.records if record.type == "vitals"]

    def series(self, field, start_s=0, end_s=np.inf):
        """NaN where no value was given."""
        return np.array([getattr(second, field) for second in self.vitals if start_s <= second.t <= end_s], float)

    def shown(self, field, start_s=0, end_s=np.inf):
        values = self.series(field, start_s, end_s)
        return values[np.isfinite(values)]

    def holds(self, field, truth, tolerance, start_s=0, end_s=np.inf, coverage=0.9):
        """Every value is right, and enough seconds have one."""
        values, shown = self.series(field, start_s, end_s), self.shown(field, start_s, end_s)
        assert len(shown) >= max(coverage * len(values), 1), f"{field} is given for {len(shown)} of {len(values)} s"
        assert np.abs(shown - truth).max() <= tolerance, f"{field} ranges from {shown.min()} to {shown.max()}"

    def times(self, kind):
        return np.array([record.at for record in self.records if record.type == kind])

    def events(self, kind=None, ended=False):
        events = [record for record in self.records if record.type == "event"]
        return [event for event in events if kind in (None, event.kind) and (event.end is not None) == ended]


def light(duration_s, rate_hz=RATE_HZ, **patient):
    """Infrared, then red."""
    return Finger(Patient(**patient), rate_hz).read(round(duration_s * rate_hz))[::-1]


def watch(duration_s, profile="adult", pause_s=20.0, **patient):
    """A run on a synthetic patient, whose true beats and breaths are in `finger`."""
    finger = Finger(Patient(**patient), RATE_HZ)
    red, ir = finger.read(duration_s * RATE_HZ)
    run = Run([Block(ir, red)], profile=profile, pause_s=pause_s)
    run.finger = finger
    return run
