"""When each beat comes and where it starts, for made-up recordings."""

from dataclasses import dataclass

import numpy as np

from edge.lab.transform import Floats


@dataclass(frozen=True)
class Rhythm:
    heart_bpm: float = 70
    fibrillation: bool = False
    ventricular_share: float = 0
    """The chance that a normal beat is followed by a ventricular one: 1 is bigeminy."""
    atrial_share: float = 0
    """The same for an early beat from the atria, which looks normal."""
    run_share: float = 0
    """The chance that an early beat is followed by another."""
    pause_share: float = 0
    variability: float = 0.02

    @classmethod
    def draw(cls, random: np.random.Generator, heart_bpm: float) -> "Rhythm":
        fibrillation = random.random() < 0.25
        return cls(
            heart_bpm,
            fibrillation,
            ventricular_share=random.choice([0, 0.03, 0.08, 0.2, 0.4, 0.9]) * (heart_bpm < 130),
            atrial_share=random.choice([0, 0, 0.05, 0.3]) * (not fibrillation),
            run_share=random.choice([0, 0.1, 0.3, 0.6]),
            pause_share=random.choice([0, 0, 0, 0.08]),
            variability=0.01 + 0.08 * random.random() ** 2,
        )

    def beats(self, random: np.random.Generator, duration_s: float) -> tuple[Floats, str]:
        """The times of the beats, and a letter for each: N, A for an early atrial beat, or V."""
        period_s = 60 / self.heart_bpm
        escapes = random.random() < 0.03  # the ventricles fire only when no beat comes from above
        coupling = {"V": 1.4 if escapes else random.triangular(0.5, 0.68, 1), "A": random.uniform(0.55, 0.85)}
        chaos, interpolated = random.uniform(0.12, 0.28), period_s > 0.85 and random.random() < 0.25
        times_s, kinds, due_s = [0.5], "N", 0.5
        while times_s[-1] < duration_s - 0.6:
            last_s = times_s[-1]
            swing = self.variability * (np.sin(1.5 * last_s) + random.normal(0, 0.5))
            interval_s = max(period_s * np.exp(random.normal(0, chaos) if self.fibrillation else swing), 0.3)
            if kinds[-1] != "V" or self.fibrillation:
                due_s = last_s + interval_s * (1 if kinds[-1] == "N" else 1.1)
            # The sinus node keeps its own time through a ventricular beat, which is therefore followed by a pause.
            while kinds[-1] == "V" and due_s < last_s + (0.36 if interpolated else 0.75 * period_s):
                due_s += interval_s
            kind = self._next_kind(random, kinds[-1])
            if kind == "N":
                times_s.append(due_s + (random.random() < self.pause_share) * random.uniform(0.5, 3))
            else:
                times_s.append(last_s + max(period_s * coupling[kind] * random.normal(1, 0.06), 0.32))
            kinds += kind
        return np.array(times_s[:-1]), kinds[:-1]

    def _next_kind(self, random: np.random.Generator, last: str) -> str:
        chance = random.random()
        if last != "N":
            return last if chance < self.run_share else "N"
        return "V" if chance < self.ventricular_share else "A" if chance > 1 - self.atrial_share else "N"
