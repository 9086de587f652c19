"""Sharpness of `lab scalogram --reassign` beside ssqueezepy's synchrosqueezing, on one grid and with one wavelet.

pip install ssqueezepy; python -m tools.lab.score_reassign
"""

import numpy as np
import ssqueezepy

from edge.lab import Morlet
from edge.lab.scalogram import Scalogram, make_scalogram
from edge.lab.transform import Floats
from tools.lab.steps import KNOWN, Known

VOICES = 64
NEAR = 0.02
OMEGA0 = 5.5


def synchrosqueezed(known: Known, scalogram: Scalogram) -> Floats:
    """The modulus, on the scalogram's grid. Two more rows take what it moves out of the band."""
    rows_hz, signal = scalogram.frequencies_hz, known.signal
    ratio = rows_hz[1] / rows_hz[0]
    grid_hz = np.geomspace(rows_hz[0] / ratio, rows_hz[-1] * ratio, rows_hz.size + 2)
    scales = OMEGA0 * signal.rate_hz / (2 * np.pi * grid_hz[::-1])
    squeezed, _, frequencies_hz, _ = ssqueezepy.ssq_cwt(
        signal.samples - signal.samples.mean(),
        ("morlet", {"mu": OMEGA0, "dtype": "float64"}),
        scales=scales,
        ssq_freqs=grid_hz,
        fs=signal.rate_hz,
    )
    return np.abs(squeezed[np.argsort(frequencies_hz)][1:-1])[
        :, np.rint(scalogram.times_s * signal.rate_hz).astype(int)
    ]


def sharpness(energy: Floats, known: Known, scalogram: Scalogram) -> str:
    """Away from the ends and the band's borders."""
    inner = np.s_[1:-1, energy.shape[1] // 10 : -energy.shape[1] // 10]
    true_hz = np.interp(scalogram.times_s, known.signal.times_s, known.true_hz)
    off = np.abs(scalogram.frequencies_hz[:, None] / true_hz - 1)[inner]
    shares = energy[inner] / energy[inner].sum()
    return f"{shares[off <= NEAR].sum():6.1%} {np.sum(shares * off):6.2%} {-np.log2(np.sum(shares**3)) / 2:5.1f}"


def main() -> None:
    print(f"ssqueezepy {ssqueezepy.__version__}. Energy within {NEAR:.0%} of the true line; mean distance; Rényi bits")
    for name, make in KNOWN.items():
        known = make()
        scalogram = make_scalogram(known.signal, Morlet(OMEGA0), *known.band_hz, voices=VOICES, reassign=True)
        squeezed = synchrosqueezed(known, scalogram)
        planes = {"plain": scalogram.density, "reassigned": scalogram.reassigned}
        # Squeezing keeps the sum of the coefficients, so its square counts a smeared moment for less than a sharp one.
        planes |= {"ssqueezepy |T|": squeezed, "ssqueezepy |T|²": squeezed**2}
        for method, energy in planes.items():
            print(f"{name:26}{method:16}{sharpness(energy, known, scalogram)}")


if __name__ == "__main__":
    main()
