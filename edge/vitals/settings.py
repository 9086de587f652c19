"""What a user may choose about the engine."""

import math
from dataclasses import dataclass

from edge.errors import InputError


@dataclass(frozen=True)
class Profile:
    """The rates that can be measured for an age group, and the breathing rates that are not slow or fast."""

    pulse_bpm: tuple[float, float]
    breath_bpm: tuple[float, float]
    usual_breath_bpm: tuple[float, float]


PROFILES = {
    "adult": Profile(pulse_bpm=(30, 220), breath_bpm=(4, 60), usual_breath_bpm=(8, 25)),
    "child": Profile(pulse_bpm=(40, 240), breath_bpm=(6, 70), usual_breath_bpm=(12, 40)),
    "infant": Profile(pulse_bpm=(50, 250), breath_bpm=(10, 80), usual_breath_bpm=(20, 60)),
}


@dataclass(frozen=True)
class EngineSettings:
    profile: str = "adult"
    pause_s: float = 20.0
    """The time without a breath that makes a `breathing_pause`."""
    spo2_curve: tuple[float, ...] = (110.0, -25.0)
    """SpO2 in percent as a polynomial of the ratio R, constant term first."""

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise InputError(f"profile is {self.profile!r}; it must be one of {', '.join(PROFILES)}")
        if not 10 <= self.pause_s <= 60:
            raise InputError(f"pause_s is {self.pause_s}; it must be from 10 to 60")
        if not (2 <= len(self.spo2_curve) <= 4 and all(map(math.isfinite, self.spo2_curve))):
            raise InputError(f"spo2_curve is {list(self.spo2_curve)}; it must be 2 to 4 finite numbers")
