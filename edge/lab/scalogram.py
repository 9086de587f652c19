"""The scalogram of a signal of any length, built a row at a time on a grid of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from edge.errors import InputError
from edge.lab.lines import Line, maxima_lines, ridge_lines
from edge.lab.reassign import reassigned_rows
from edge.lab.signal import Signal
from edge.lab.transform import Flags, Floats, Indices, Morlet, cwt_rows, log_frequencies

MAX_COLUMNS = 2400
MAX_ROWS = 1200
MAX_ROW_SAMPLES = 3_000_000
FEWEST_CYCLES = 6
"""With fewer, neighbouring rows have the same count by chance."""
FAINT = 1e-3
"""Lines weaker than this share of the scalogram's usual top are left out."""


@dataclass(frozen=True)
class Step:
    """A run of scales with nearly the same count of phase minima: one rhythm rules them all."""

    rate_bpm: float
    from_hz: float
    to_hz: float


@dataclass(frozen=True)
class Scalogram:
    """Rows are frequencies, and columns equal spans of time."""

    signal: Signal
    wavelet: Morlet
    frequencies_hz: Floats
    times_s: Floats
    """The middle of each column."""
    density: Floats
    """Power per octave, which is in proportion to |T|²/a."""
    reassigned: Floats | None
    phase: Floats
    lost: Flags
    phase_minima: Indices
    """How often each row's phase passes through zero, outside the gaps."""

    @property
    def column_s(self) -> float:
        return self.signal.duration_s / self.times_s.size

    @property
    def row_octaves(self) -> float:
        return float(np.log2(self.frequencies_hz[1] / self.frequencies_hz[0]))

    @property
    def scales_s(self) -> Floats:
        return self.wavelet.centre / (2 * np.pi * self.frequencies_hz)

    @property
    def cone_s(self) -> Floats:
        """How far each end of the signal reaches into each row."""
        return self.wavelet.cone * self.scales_s

    @property
    def resolved(self) -> Flags:
        """The rows whose single cycles the columns can show."""
        return self.frequencies_hz * self.column_s < 1 / 3

    @property
    def phase_minima_hz(self) -> Floats:
        return self.phase_minima * self.signal.rate_hz / max(int(np.sum(~self.signal.lost)), 1)

    @property
    def spectrum(self) -> Floats:
        """The scalogram collapsed over time."""
        return self._present.mean(axis=1)

    @property
    def top(self) -> float:
        """The usual highest density, which a short artefact does not change."""
        return float(np.percentile(self._present.max(axis=0), 75))

    @property
    def _present(self) -> Floats:
        return self.density if self.lost.all() else self.density[:, ~self.lost]

    def energy(self, density: Floats) -> float:
        return float(density.sum() * self.column_s * self.row_octaves)

    def energy_in_band(self) -> tuple[float, float]:
        """The energy of the signal's part within the band: by wavelet, and as ∫ x² dt.

        `energy` differs from these when much lies near or beyond the band's edges, over which a wavelet spreads it.
        """
        low_hz, high_hz = self.frequencies_hz[[0, -1]]
        spread = 1.5 + 4 / self.wavelet.omega0
        part = self.signal.within(low_hz, high_hz)
        fine = part.resampled(part.rate_hz * max(np.ceil(2 * spread * high_hz / part.rate_hz - 0.2), 1))
        wide_hz = log_frequencies(low_hz / spread, min(spread * high_hz, fine.rate_hz / 2), self.wavelet.voices)
        rows = cwt_rows(fine.samples, fine.rate_hz, wide_hz, self.wavelet)
        powers = [self.wavelet.power_per_octave(row, hz).mean() for row, hz in zip(rows, wide_hz, strict=True)]
        return float(np.sum(powers) * np.log2(wide_hz[1] / wide_hz[0]) * part.duration_s), part.energy

    def ridges(self) -> list[Line]:
        lines = ridge_lines(self.density * ~self.lost, FAINT * self.top)
        return [(rows, columns) for rows, columns in lines if rows.size * self.column_s > self.scales_s[rows[0]]]

    def maxima(self) -> list[Line]:
        density = (self.density * ~self.lost)[self.resolved]
        lines = maxima_lines(density, FAINT**2 * self.top, self.scales_s / self.column_s)
        return [(rows, columns) for rows, columns in lines if rows.size * self.row_octaves >= 0.5]

    def steps(self) -> list[Step]:
        """Elsewhere the count rises in proportion to frequency; on a step it rises at under a sixth of that pace."""
        span = max(round(0.25 / self.row_octaves), 1)
        counts = self.phase_minima
        slack = np.maximum(0.03 * counts[span:], counts[span:] >= 20)  # an end or a gap may add or take one
        level = (np.abs(counts[span:] - counts[:-span]) <= slack) & (counts[span:] >= FEWEST_CYCLES)
        on_step = np.convolve(level, np.ones(span + 1)) > 0 if level.size else np.zeros(counts.size, bool)
        steps = []
        for rate_hz, rows in _runs(self.phase_minima_hz, on_step):
            from_hz, to_hz = self.frequencies_hz[rows][[0, -1]]
            present = np.median(self._present[rows]) > FAINT**2 * self.top
            if present and from_hz <= rate_hz <= to_hz and to_hz > 1.25 * from_hz:
                steps.append(Step(60 * rate_hz, from_hz, to_hz))
        return steps

    def peaks_bpm(self) -> Floats:
        """The rates at which the collapsed spectrum peaks."""
        level = np.log(self.spectrum + FAINT**2 * self.top)
        rows, _ = find_peaks(level, prominence=0.2)
        shift = (level[rows + 1] - level[rows - 1]) / (2 * (2 * level[rows] - level[rows + 1] - level[rows - 1]))
        return 60 * self.frequencies_hz[rows] * 2 ** (shift * self.row_octaves)


def _runs(rates_hz: Floats, on_step: Flags) -> Iterator[tuple[float, Indices]]:
    """The rate and the rows of each step. Two steps may touch, with a jump between them."""
    rows = np.flatnonzero(on_step)
    breaks = (np.diff(rows) > 1) | (np.abs(np.diff(np.log(rates_hz[rows] + 1e-9))) > 0.1)
    for run in np.split(rows, np.flatnonzero(breaks) + 1):
        if run.size:
            yield float(np.median(rates_hz[run])), run


def make_scalogram(
    signal: Signal,
    wavelet: Morlet,
    low_hz: float | None = None,
    high_hz: float | None = None,
    *,
    voices: int = 24,
    reassign: bool = False,
) -> Scalogram:
    signal.require_variation()
    high_hz = high_hz or min(15.0, 0.4 * signal.rate_hz)
    low_hz = low_hz or min(max(0.05, 1 / signal.duration_s), high_hz / 4)
    signal.require_band(low_hz, high_hz)
    frequencies_hz = log_frequencies(low_hz, high_hz, max(voices, wavelet.voices))
    if frequencies_hz.size > MAX_ROWS:
        raise InputError(f"that makes {frequencies_hz.size} rows, over {MAX_ROWS}; narrow the band or lower --voices")
    # The wavelet's upper skirt must lie below half the rate, and a short signal keeps enough samples to draw.
    signal = signal.at_most(max(high_hz * (3 + 8 / wavelet.omega0), MAX_COLUMNS / signal.duration_s))
    if signal.samples.size > MAX_ROW_SAMPLES:
        longest_s = MAX_ROW_SAMPLES / signal.rate_hz
        raise InputError(f"too long for this band; lower --high, or take {longest_s:.0f} s with --start and --duration")
    return _fill(signal, wavelet, frequencies_hz, reassign)


def _fill(signal: Signal, wavelet: Morlet, frequencies_hz: Floats, reassign: bool) -> Scalogram:
    size = signal.samples.size
    shape = (frequencies_hz.size, min(size, MAX_COLUMNS))
    edges = np.linspace(0, size, shape[1] + 1).astype(int)
    shares = np.repeat(1 / np.diff(edges), np.diff(edges))  # of each sample in its column
    middles = (edges[:-1] + edges[1:] - 1) / 2
    density, phase, moved = np.zeros((3, *shape))
    counts = np.zeros(shape[0], np.intp)
    arguments = (signal.samples, signal.rate_hz, frequencies_hz, wavelet)
    rows = reassigned_rows(*arguments) if reassign else ((row, None, None) for row in cwt_rows(*arguments))
    for index, (row, centroids_s, centroids_hz) in enumerate(rows):
        power = wavelet.power_per_octave(row, frequencies_hz[index])
        density[index] = np.add.reduceat(power * shares, edges[:-1])
        phase[index] = np.angle(row[middles.astype(int)])
        counts[index] = np.sum((row.imag[:-1] < 0) & (row.imag[1:] >= 0) & (row.real[1:] > 0) & ~signal.lost[1:])
        if centroids_s is not None and centroids_hz is not None:
            # Energy that would leave the picture stays on its border, so none is lost.
            to_row = np.interp(np.log(centroids_hz + 1e-300), np.log(frequencies_hz), np.arange(shape[0]))
            to_column = np.clip((centroids_s * signal.rate_hz + 0.5) * shape[1] / size, 0, shape[1] - 1)
            cells: NDArray[np.intp] = np.rint(to_row).astype(int) * shape[1] + to_column.astype(int)
            moved += np.bincount(cells, power * shares, moved.size).reshape(shape)
    times_s = signal.start_s + middles / signal.rate_hz
    lost = np.add.reduceat(signal.lost, edges[:-1]) > np.diff(edges) / 2
    return Scalogram(
        signal, wavelet, frequencies_hz, times_s, density, moved if reassign else None, phase, lost, counts
    )
