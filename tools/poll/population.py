"""A wide population of synthetic patients, and the imperfect instruments that record them."""

import numpy as np

from edge.sim.finger import Finger, Floats
from edge.sim.patient import Curve, Patient, Spans, value_at

RATE_HZ = 50


def random_patient(seed: int, duration_s: float) -> Patient:
    """Every pulse-to-breath ratio from 2 to 20, with no favourite breathing rate."""
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(share: float, value: float) -> float:
        return value if rng.random() < share else 0.0

    def spans(share: float, gap_s: float, shortest_s: float, longest_s: float) -> Spans:
        starts_s = np.cumsum(longest_s + rng.exponential(gap_s, 20)) - longest_s + 25 if rng.random() < share else []
        return tuple((float(start_s), spread(shortest_s, longest_s)) for start_s in starts_s if start_s < duration_s)

    while True:
        pulse_bpm = spread(32, 240) if rng.random() < 0.4 else spread(55, 130)
        breath_bpm = spread(4, 78) if rng.random() < 0.6 else spread(8, 32)
        if 2.05 < pulse_bpm / breath_bpm < 22:
            break
    depths = np.array([spread(0.02, 1.5), spread(0.015, 0.35), spread(0.003, 0.2), spread(0.01, 0.3)])
    depths *= rng.choice([-1, 1], 4, p=[0.3, 0.7]) * (rng.random(4) < [0.75, 0.75, 0.75, 0.5]) * (rng.random() < 0.87)
    # Strong modulations teach what a pause looks like; faint ones, when to say nothing.
    if rng.random() < 0.45:
        depths = np.sign(depths) * np.maximum(np.abs(depths), np.array([0.25, 0.1, 0.04, 0.02]) * spread(0.6, 1.6))
    clean = rng.random() < 0.1
    top_bpm = min(80, pulse_bpm / 1.7)
    breathing = _course(rng, breath_bpm, duration_s, sometimes(0.55, spread(0.08, 0.8)), 4, top_bpm)
    if rng.random() < 0.2:
        other_bpm = breath_bpm * spread(1.5, 2.3) ** rng.choice([-1, 1])
        breathing = _switches(rng, breath_bpm, min(max(other_bpm, 4), top_bpm))
    return Patient(
        pulse_bpm=_course(rng, pulse_bpm, duration_s, sometimes(0.6, 0.1), 30, 250),
        breath_bpm=breathing,
        perfusion_pct=_course(rng, 2, duration_s, sometimes(0.5, 0.25), 0.5, 8),
        baseline_depth=depths[0],
        amplitude_depth=depths[1],
        frequency_depth=depths[2],
        shape_depth=depths[3],
        baseline_lag_s=rng.uniform(0, 1.5),
        amplitude_lag_s=rng.uniform(0, 2),
        frequency_lag_s=rng.uniform(0, 1),
        rolloff=sometimes(0.6, rng.uniform(0, 1.3 if breath_bpm > 9 else 0.6)),
        fading=sometimes(0.6, rng.uniform(0, 0.45)),
        inspiration_share=rng.uniform(0.22, 0.52),
        rest_share=sometimes(0.75, rng.uniform(0, 0.4)),
        breath_jitter=sometimes(0.85, spread(0.02, 0.35)),
        periodic_s=sometimes(0.05, rng.uniform(35, 100)),
        pauses=spans(0.4, 50, 10, 70) or spans(0.06, 40, 70, 160),
        crest_s=rng.uniform(0.11, 0.26),
        reflection=sometimes(0.85, rng.uniform(0, 0.65)),
        reflection_delay_s=rng.uniform(0.14, 0.4),
        runoff=sometimes(0.85, rng.uniform(0, 1.5)),
        ectopic_share=sometimes(0.25, spread(0.005, 0.2)),
        fibrillation=bool(rng.random() < 0.09),
        beat_jitter=0.0 if clean else spread(0.001, 0.015),
        vasomotor_depth=sometimes(0.65, spread(0.05, 2)),
        vasomotor_per_min=rng.uniform(3.5, 7.5),
        wander=0.0 if clean else spread(0.02, 1.0),
        motion=spans(0.3, 60, 1, 12) or spans(0.25, 60, 10, 50),
        motion_depth=spread(0.4, 12),
        noise=spread(1e-6, 8e-4),
        seed=seed,
    )


def _course(rng: np.random.Generator, usual: float, duration_s: float, swing: float, low: float, high: float) -> Curve:
    """Plateaus joined by steps and ramps."""
    times_s = np.cumsum([rng.choice([2, 15, 40, 90]) if i % 2 else rng.uniform(10, 110) for i in range(40)])
    levels = np.clip(usual * np.exp(swing * rng.uniform(-1, 1, 21)), low, high)
    points = zip(times_s.tolist(), np.repeat(levels, 2)[1:].tolist(), strict=False)
    return tuple(point for point in points if point[0] < duration_s + 200)


def _switches(rng: np.random.Generator, one_bpm: float, other_bpm: float) -> Curve:
    """Sudden changes, which must not be taken for pauses."""
    times_s = np.repeat(np.cumsum(rng.uniform(50, 120, 4)), 2)
    return tuple(zip(times_s.tolist(), [one_bpm, other_bpm, other_bpm, one_bpm] * 2, strict=True))


def record(patient: Patient, duration_s: float) -> tuple[Floats, Finger]:
    """The infrared light, for half of the patients through the high-pass filter of a ward monitor."""
    finger = Finger(patient, RATE_HZ)
    light = finger.read(int(duration_s * RATE_HZ))[1]
    rng = np.random.default_rng([patient.seed, 1])
    if rng.random() < 0.5:
        corner_hz = rng.uniform(0.1, 0.6) * min(1, value_at(patient.pulse_bpm, 0) / 70)
        light = high_pass(light, RATE_HZ, corner_hz, order=rng.integers(1, 3))
    return light, finger


def high_pass(waveform: Floats, rate_hz: float, corner_hz: float, order: int) -> Floats:
    turn_hz = 1j * np.fft.rfftfreq(len(waveform), 1 / rate_hz)
    return np.fft.irfft(np.fft.rfft(waveform) * (turn_hz / (turn_hz + corner_hz)) ** order, len(waveform))
