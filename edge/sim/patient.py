"""A synthetic patient: the description of one, as a scenario file gives it."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from edge.errors import InputError

Curve = float | tuple[tuple[float, float], ...]
"""A constant, or (time_s, value) points joined by straight lines and held beyond both ends."""
Spans = tuple[tuple[float, float], ...]
"""(start_s, duration_s) pairs."""


def _within(default: Any, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Patient:
    """Depths are peak to peak, as shares of the pulse's height or, for the pulse rate, of that rate."""

    pulse_bpm: Curve = _within(72.0, 20, 300)
    breath_bpm: Curve = _within(15.0, 2, 120)
    spo2_pct: Curve = _within(97.0, 50, 100)
    perfusion_pct: Curve = _within(2.0, 0, 20)
    """The pulse's height against the steady infrared light. Zero stops the pulse."""

    baseline_depth: float = _within(0.25, -5, 5)
    amplitude_depth: float = _within(0.12, -1, 1)
    frequency_depth: float = _within(0.06, -0.6, 0.6)
    shape_depth: float = _within(0.0, -1, 1)
    """How far breathing moves the reflected wave."""
    baseline_lag_s: float = _within(0.0, 0, 5)
    amplitude_lag_s: float = _within(0.8, 0, 5)
    frequency_lag_s: float = _within(0.3, 0, 5)
    rolloff: float = _within(0.0, 0, 2)
    """Modulations shrink as this power of the breathing rate, from their stated depth at 15/min."""
    fading: float = _within(0.0, 0, 1)
    """How far each modulation's depth wanders over minutes."""

    inspiration_share: float = _within(0.4, 0.15, 0.6)
    rest_share: float = _within(0.1, 0, 0.4)
    """The still part of each breath, after breathing out."""
    breath_jitter: float = _within(0.03, 0, 0.6)
    """The relative spread of breath lengths and depths."""
    periodic_s: float = _within(0.0, 0, 300)
    """The cycle of waxing and waning breathing; zero for none."""
    pauses: Spans = ()
    """Breathing stops when the breath under way at `start_s` ends."""

    crest_s: float = _within(0.15, 0.06, 0.35)
    """The pulse's rise time at 60/min. This and the reflection's delay shorten as the pulse quickens."""
    reflection: float = _within(0.3, 0, 1)
    reflection_delay_s: float = _within(0.28, 0.08, 0.6)
    runoff: float = _within(0.5, 0, 2)
    """The height of the slow tail that drains between beats."""
    ectopic_share: float = _within(0.0, 0, 0.5)
    fibrillation: bool = False
    beat_jitter: float = _within(0.003, 0, 0.1)

    vasomotor_depth: float = _within(0.0, 0, 5)
    """Waves in the baseline."""
    vasomotor_per_min: float = _within(6.0, 1, 12)
    vasomotor_steadiness: float = _within(0.0, 0, 1)
    """From waves that come and go, to a pure sine."""
    vasomotor_in_amplitude: float = _within(0.2, -2, 2)
    vasomotor_in_frequency: float = _within(0.1, -2, 2)
    """Their depth there against that in the baseline."""
    wander: float = _within(0.05, 0, 3)
    """Broad slow noise in the baseline; a fifth as much is in the amplitude and a tenth in the pulse rate."""
    motion: Spans = ()
    motion_depth: float = _within(5.0, 0, 50)
    noise: float = _within(1e-5, 0, 0.1)
    """White noise, as a share of the steady light."""
    seed: int = _within(0, 0, 2**32)

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = getattr(self, spec.name)
            if isinstance(value, list | tuple) and spec.type in (Curve, Spans):
                value = _pairs(spec.name, value, is_curve=spec.type == Curve)
                object.__setattr__(self, spec.name, value)
                values = [number for _, number in value]
            elif spec.type == Spans:
                raise InputError(f"{spec.name} must be a list of [start_s, duration_s] pairs")
            else:
                values = [value]
            low, high = spec.metadata.get("range", (0, math.inf))
            if not all(isinstance(number, int | float) and low <= number <= high for number in values):
                raise InputError(f"{spec.name} is {value!r}; it must be from {low} to {high}")


def _pairs(name: str, points: Any, *, is_curve: bool) -> Spans:
    try:
        pairs = tuple((float(time_s), float(value)) for time_s, value in points)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of [seconds, value] pairs") from None
    if is_curve and (not pairs or any(np.diff([time_s for time_s, _ in pairs]) < 0)):
        raise InputError(f"{name} needs at least one point, with times in rising order")
    return pairs


def value_at(curve: Curve, time_s: Any) -> Any:
    """A curve's value at one time or at an array of times."""
    points = curve if isinstance(curve, tuple) else ((0.0, curve),)
    times_s, values = zip(*points, strict=True)
    return np.interp(time_s, times_s, values)
