"""Signals whose frequency is known at every moment."""

from dataclasses import dataclass

import numpy as np

from edge.lab.signal import Signal
from edge.lab.transform import Floats
from edge.sim.finger import Finger
from edge.sim.patient import Patient

RATE_HZ = 25.0


@dataclass(frozen=True)
class Known:
    signal: Signal
    true_hz: Floats
    """At each sample."""
    band_hz: tuple[float, float]
    """Holds the fundamental alone."""


def chirp() -> Known:
    true_hz = np.linspace(0.6, 3, round(20 * RATE_HZ))
    phase = 2 * np.pi * (np.cumsum(true_hz) - true_hz / 2) / RATE_HZ
    return Known(Signal.bridged(np.cos(phase), RATE_HZ), true_hz, (0.3, 5))


def breathing_step() -> Known:
    rates = ((0, 15), (60, 15), (60, 10), (120, 10), (120, 15))
    finger = Finger(Patient(breath_bpm=rates, breath_jitter=0, inspiration_share=0.5, rest_share=0), RATE_HZ)
    signal = Signal.bridged(finger.read(round(180 * RATE_HZ))[1], RATE_HZ)
    return Known(signal, _rate_hz(signal, np.array(finger.breaths_s)), (0.1, 0.45))


def pulse_step() -> Known:
    finger = Finger(Patient(pulse_bpm=((0, 70), (20, 70), (20, 90)), frequency_depth=0), RATE_HZ)
    signal = Signal.bridged(finger.read(round(40 * RATE_HZ))[1], RATE_HZ)
    return Known(signal, _rate_hz(signal, np.array(finger.beats_s)), (0.8, 1.9))


def _rate_hz(signal: Signal, events_s: Floats) -> Floats:
    return 1 / np.diff(events_s)[np.clip(np.searchsorted(events_s, signal.times_s) - 1, 0, events_s.size - 2)]


KNOWN = {"chirp": chirp, "breathing 15, 10, 15/min": breathing_step, "pulse 70 to 90/min": pulse_step}
