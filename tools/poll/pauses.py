"""Pauses, and their look-alikes, in synthetic patients that had no part in training.

python -m tools.poll.pauses [--patients 300]
"""

import argparse
from dataclasses import replace

import numpy as np

from edge.sim.finger import Finger
from edge.sim.patient import Patient
from edge.vitals import Block, Engine, Event, Vitals

RATE_HZ = 50
TROUBLE_AT_S, DURATION_S = 100, 170
FIRST_SEED = 10**6
NO_BREATHING = dict.fromkeys(("baseline_depth", "amplitude_depth", "frequency_depth", "vasomotor_steadiness"), 0.0)
BACKGROUNDS = {"Vasomotor waves": {}, "Heavy drift and noise": {"vasomotor_depth": 0.0, "wander": 0.4, "noise": 3e-4}}
Gap = tuple[float, float]


def ordinary_adult(seed: int) -> Patient:
    """Each modulation has half to twice its usual depth, under vasomotor waves up to four times as deep."""
    rng, usual = np.random.default_rng(seed), Patient()
    baseline, amplitude, frequency = 2 ** rng.uniform(-1, 1, 3)
    return Patient(
        pulse_bpm=rng.uniform(55, 105),
        breath_bpm=rng.uniform(10, 22),
        baseline_depth=baseline * usual.baseline_depth,
        amplitude_depth=amplitude * usual.amplitude_depth,
        frequency_depth=frequency * usual.frequency_depth,
        breath_jitter=rng.uniform(0.02, 0.12),
        vasomotor_depth=rng.uniform(0.2, 1),
        vasomotor_per_min=rng.uniform(4, 7),
        vasomotor_steadiness=rng.choice([0.0, 1.0]),
        wander=rng.uniform(0.03, 0.2),
        seed=seed,
    )


def watch(patient: Patient) -> tuple[list[Event], list[float], Gap]:
    """The pauses announced, the seconds with a breathing rate, and the breaths either side of the longest gap."""
    finger = Finger(patient, RATE_HZ)
    records = Engine(RATE_HZ).process(Block(finger.read(DURATION_S * RATE_HZ)[1]))
    pauses = [one for one in records if isinstance(one, Event) and one.kind == "breathing_pause" and one.end is None]
    shown_s = [one.t for one in records if isinstance(one, Vitals) and one.breath_rate_bpm]
    before = int(np.diff(finger.breaths_s).argmax())
    return pauses, shown_s, (finger.breaths_s[before], finger.breaths_s[before + 1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--patients", type=int, default=300)
    count = parser.parse_args().patients
    delays_s, blanked_s, invented_s = [], [], {name: [] for name in BACKGROUNDS}
    misread = under_motion = after_halving = 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        patient, rng = ordinary_adult(seed), np.random.default_rng([seed, 1])
        rest_s = rng.uniform(25, 45) - 60 / patient.breath_bpm
        pauses, shown_s, (last_s, next_s) = watch(replace(patient, pauses=((TROUBLE_AT_S, rest_s),)))
        delays_s.append(pauses[0].t - last_s if pauses else np.inf)
        blanked_s.append(max((t for t in shown_s if t < last_s + 25), default=last_s) + 1 - last_s)
        misread += any(last_s + 20 <= t <= next_s for t in shown_s)
        motion = ((TROUBLE_AT_S, rng.uniform(20, 50)),)
        under_motion += len(watch(replace(patient, motion=motion, motion_depth=2 ** rng.uniform(-1, 3.3)))[0])
        halved = ((TROUBLE_AT_S, patient.breath_bpm), (TROUBLE_AT_S, patient.breath_bpm / 2))
        after_halving += len(watch(replace(patient, breath_bpm=halved))[0])
        for name, background in BACKGROUNDS.items():
            invented_s[name].append(len(watch(replace(patient, **NO_BREATHING, **background))[1]))
    print(f"Pauses of 25 to 45 s: {np.count_nonzero(np.array(delays_s) <= 30)} of {count} announced within 30 s")
    print(f"  median delay {np.median(delays_s):.0f} s; the rate left the display after {np.median(blanked_s):.0f} s")
    print(f"  in {misread}, some rate was shown more than 20 s into the pause")
    print(f"False pauses: {under_motion} in {count} spells of motion, {after_halving} in {count} halvings of the rate")
    for name, seconds in invented_s.items():
        print(
            f"{name} without breathing: a rate in {sum(seconds) / count / DURATION_S:.2%} of the seconds,"
            f" in {np.count_nonzero(seconds)} of {count} patients"
        )


if __name__ == "__main__":
    main()
