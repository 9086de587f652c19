"""Draws the pictures of docs/lab.md: the lab's own commands, run on simulated patients.

python -m tools.lab.pictures
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from edge.cli.main import main as pulseridge
from edge.lab.signal import Signal
from edge.sim.finger import Finger
from edge.sim.patient import Patient
from tools.lab import steps

RATE_HZ = 125
COLOURS = 192


def simulate(duration_s: float, **patient: object) -> Signal:
    return Signal.bridged(Finger(Patient(**patient), RATE_HZ).read(round(duration_s * RATE_HZ))[1], RATE_HZ)


def write(path: Path, signal: Signal) -> Path:
    table = np.column_stack([signal.times_s, 1e6 * signal.samples])
    np.savetxt(path, table, "%.3f", ",", header="time_s,ppg", comments="")
    return path


def write_cohort(folder: Path) -> Path:
    """Two groups that overlap in the shape of the pulse and in how much its rate swings."""
    rng = np.random.default_rng(0)
    lines = ["file,label,person"]
    for person in range(60):
        slow = person % 2
        signal = simulate(
            20,
            pulse_bpm=rng.uniform(60, 85),
            crest_s=rng.normal(0.15 + 0.035 * slow, 0.018),
            frequency_depth=rng.lognormal(-2.4 - 0.7 * slow, 0.45),
            noise=1e-4,
            seed=person,
        )
        lines.append(f"{write(folder / f'{person}.csv', signal).name},{'slow' if slow else 'brisk'},{person}")
    (table := folder / "cohort.csv").write_text("\n".join(lines))
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[2] / "docs" / "img")
    pictures = parser.parse_args().folder
    rest = simulate(90, noise=5e-5)
    jobs = {
        "scalogram": (rest, "scalogram --low 0.08 --high 8"),
        "views": (
            rest,
            "scalogram --duration 8 --low 0.6 --omega0 3 --view contour --view phase --view ridges --view maxima"
            " --view surface --view spectrum",
        ),
        "reassign-breathing": (steps.breathing_step().signal, "scalogram --reassign --low 0.1 --high 0.45"),
        "reassign-pulse": (steps.pulse_step().signal, "scalogram --reassign --low 0.8 --high 1.9"),
        "crop": (simulate(20, wander=2, baseline_depth=0.8, noise=1.5e-3), "denoise"),
        "ridge": (simulate(40, baseline_depth=0.6, noise=1.5e-3), "denoise --method ridge"),
        "maxima": (simulate(30, motion=((9, 1.5), (20, 1)), motion_depth=10), "denoise --method maxima"),
        "pulses": (rest, "pulses --duration 4"),
        "features": (simulate(180, vasomotor_depth=0.2, noise=5e-5), "features --at 0.1 --at pulse --at breathing"),
        "train": (None, "train --feature crest_time_s --feature pulse_variability_pct"),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, (signal, command) in jobs.items():
            source = write(folder / "signal.csv", signal) if signal else write_cohort(folder)
            extra = ["--view", "image", "--voices", "64"] if "--reassign" in command else []
            if status := pulseridge(["lab", *command.split(), *extra, str(source), "--out", str(folder / "full.png")]):
                raise SystemExit(status)
            with Image.open(folder / "full.png") as image:
                small = image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
                small.save(pictures / f"lab-{title}.png", optimize=True)


if __name__ == "__main__":
    main()
