"""A wide population of synthetic patients, and the imperfect instruments that record them."""

from typing import Any

import numpy as np

from edge.sim.finger import Finger, Floats
from edge.sim.patient import Curve, Patient, Spans, value_at

RATE_HZ = 50
DEPTHS = ("baseline_depth", "amplitude_depth", "frequency_depth", "shape_depth")


class Dice(np.random.Generator):
    def spread(self, low: float, high: float) -> float:
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def sometimes(self, share: float, value: float) -> float:
        return value if self.random() < share else 0.0

    def spans(self, share: float, gap_s: float, shortest_s: float, longest_s: float) -> Spans:
        starts_s = np.cumsum(longest_s + self.exponential(gap_s, 8)) - longest_s + 25 if self.random() < share else []
        return tuple((float(start_s), self.spread(shortest_s, longest_s)) for start_s in starts_s)

    def course(self, usual: float, swing: float, low: float, high: float) -> Curve:
        """Plateaus joined by steps and ramps."""
        times_s = np.cumsum([self.choice([2, 15, 40, 90]) if i % 2 else self.uniform(10, 110) for i in range(20)])
        levels = np.clip(usual * np.exp(swing * self.uniform(-1, 1, 11)), low, high)
        return tuple(zip(times_s.tolist(), np.repeat(levels, 2)[1:-1].tolist(), strict=True))


def random_patient(seed: int) -> Patient:
    """Every pulse-to-breath ratio from 2 to 22. Half are plain cases, which teach what a pause looks like and what
    only resembles one; the others have faint breathing and much else going on, and teach when to say nothing."""
    dice = Dice(np.random.PCG64(seed))
    plain, breathless, flawless = dice.random(3) < (0.5, 0.17, 0.12)
    while True:
        pulse_bpm = dice.spread(32, 240) if dice.random() < 0.35 else dice.spread(52, 130)
        breath_bpm = dice.spread(4, 78) if dice.random() < 0.5 else dice.spread(9, 30)
        if 2.05 < pulse_bpm / breath_bpm < 22:
            break
    breathing = _breathing(dice, breath_bpm, min(80, pulse_bpm / 1.7), plain)
    return Patient(
        pulse_bpm=dice.course(pulse_bpm, dice.sometimes(0.5, 0.1), 30, 250),
        perfusion_pct=dice.course(2, dice.sometimes(0.4, 0.25), 0.5, 8),
        **(breathing | dict.fromkeys(DEPTHS, 0.0) if breathless else breathing),
        crest_s=dice.uniform(0.11, 0.26),
        reflection=dice.sometimes(0.85, dice.uniform(0, 0.65)),
        reflection_delay_s=dice.uniform(0.14, 0.4),
        runoff=dice.sometimes(0.85, dice.uniform(0, 1.5)),
        ectopic_share=dice.sometimes(0.1 if plain else 0.4, dice.spread(0.01, 0.5)),
        fibrillation=bool(not plain and dice.random() < 0.16),
        beat_jitter=0.0 if flawless else dice.spread(0.001, 0.015),
        vasomotor_depth=dice.sometimes(0.3 if flawless else 0.75, dice.spread(0.08, 1.6)),
        vasomotor_per_min=dice.uniform(3.5, 7.5),
        # With no other rhythm beside it, nothing tells a steady vasomotor wave from slow breathing.
        vasomotor_steadiness=0.0 if breathless else dice.choice([0, 0, dice.random(), 1]),
        vasomotor_in_amplitude=dice.sometimes(0.8, dice.uniform(-0.2, 0.4)),
        vasomotor_in_frequency=dice.sometimes(0.8, dice.uniform(-0.08, 0.16)),
        wander=0.0 if flawless else dice.spread(0.02, 0.3 if plain else 1),
        motion=dice.spans(0.2, 60, 1, 12) or dice.spans(0.2, 60, 10, 50),
        motion_depth=dice.spread(0.4, 12),
        noise=dice.spread(1e-7, 1e-4) if flawless else dice.spread(3e-6, 8e-4),
        seed=seed,
    )


def _breathing(dice: Dice, usual_bpm: float, top_bpm: float, plain: bool) -> dict[str, Any]:
    if plain:
        depths = np.array([0.3, 0.12, 0.05, 0.03]) * 2 ** dice.uniform(-1.3, 1.3, 4)
    else:
        depths = np.array([dice.spread(*span) for span in ((0.02, 1.5), (0.015, 0.35), (0.003, 0.2), (0.01, 0.3))])
    depths *= dice.choice([-1, 1], 4, p=[0.3, 0.7]) * (dice.random(4) < [0.8, 0.8, 0.8, 0.4])
    course = dice.course(usual_bpm, dice.sometimes(0.55, dice.spread(0.08, 0.8)), 4, top_bpm)
    if dice.random() < (0.4 if plain else 0.1):
        other_bpm = float(np.clip(usual_bpm * dice.spread(1.6, 2.3) ** dice.choice([-1, -1, 1]), 4, top_bpm))
        times_s = np.repeat(np.cumsum(dice.uniform(50, 110, 4)), 2).tolist()
        course = tuple(zip(times_s, [usual_bpm, other_bpm, other_bpm, usual_bpm] * 2, strict=True))
    sine = dice.random() < 0.15
    return {
        **dict(zip(DEPTHS, depths.tolist(), strict=True)),
        "breath_bpm": course,
        "baseline_lag_s": dice.uniform(0, 1.5),
        "amplitude_lag_s": dice.uniform(0, 2),
        "frequency_lag_s": dice.uniform(0, 1),
        "rolloff": dice.sometimes(0.6, dice.uniform(0, 1.3 if usual_bpm > 9 else 0.6)),
        "fading": dice.sometimes(0.6, dice.uniform(0, 0.2 if plain else 0.45)),
        "inspiration_share": 0.5 if sine else dice.uniform(0.22, 0.52),
        "rest_share": 0.0 if sine else dice.sometimes(0.8, dice.uniform(0, 0.4)),
        "breath_jitter": dice.sometimes(0.4 if sine else 0.9, dice.spread(0.02, 0.35)),
        "periodic_s": dice.sometimes(0.05, dice.uniform(35, 100)),
        "pauses": dice.spans(0.45 if plain else 0.2, 50, 10, 70) or dice.spans(0.08, 40, 70, 160),
    }


def record(patient: Patient, duration_s: float) -> tuple[Floats, Finger]:
    """The infrared light, for some of the patients through the high-pass filter of a ward monitor."""
    finger = Finger(patient, RATE_HZ)
    light = finger.read(int(duration_s * RATE_HZ))[1]
    rng = np.random.default_rng([patient.seed, 1])
    if rng.random() < 0.4:
        corner_hz = rng.uniform(0.1, 0.6) * min(1, value_at(patient.pulse_bpm, 0) / 70)
        light = high_pass(light, RATE_HZ, corner_hz, order=rng.integers(1, 3))
    return light, finger


def high_pass(waveform: Floats, rate_hz: float, corner_hz: float, order: int) -> Floats:
    turn_hz = 1j * np.fft.rfftfreq(len(waveform), 1 / rate_hz)
    return np.fft.irfft(np.fft.rfft(waveform) * (turn_hz / (turn_hz + corner_hz)) ** order, len(waveform))
