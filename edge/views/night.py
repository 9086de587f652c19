"""Everything that a report needs, gathered in one pass over a recording."""

from array import array
from collections.abc import Iterable

import numpy as np

from edge.records import Recording
from edge.records.summary import Summary
from edge.vitals.settings import EngineSettings
from edge.vitals.types import Beat, Block, Breath, Floats, Record, Vitals

LOWEST_WAVE_RATE_HZ = 25
LEAST_TELLING_SHARE = 0.1
READINGS = ("spo2_pct", "pulse_bpm", "breath_rate_bpm")


class Wave:
    """The infrared waveform, averaged down to between 25 and 50 Hz. NaN where there is none to believe."""

    def __init__(self, rate_hz: float) -> None:
        self._step = max(1, int(rate_hz // LOWEST_WAVE_RATE_HZ))
        self.rate_hz = rate_hz / self._step
        self._kept = array("d")
        self._rest = np.empty(0)

    def add(self, block: Block) -> None:
        fresh = np.where(np.isfinite(block.ir) & (block.fault is None), block.ir, np.nan)
        if block.gain_changed:
            fresh[:1] = np.nan  # The step is not the patient's.
        pending = np.concatenate((self._rest, fresh))
        whole = len(pending) - len(pending) % self._step
        self._kept.frombytes(pending[:whole].reshape(-1, self._step).mean(axis=1).tobytes())
        self._rest = pending[whole:]

    @property
    def samples(self) -> Floats:
        return np.frombuffer(self._kept)

    def between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Times and samples."""
        first = max(0, round(start_s * self.rate_hz))
        samples = self.samples[first : max(0, round(end_s * self.rate_hz))]
        return (first + 0.5 + np.arange(len(samples))) / self.rate_hz, samples


class Night:
    """A log gives the readings and alarms that the monitor stored; any other recording goes through the engine."""

    def __init__(self, recording: Recording, blocks: Iterable[Block], settings: EngineSettings) -> None:
        self.recording = recording
        self.settings = settings
        self.summary = Summary()
        self.wave = Wave(recording.rate_hz)
        self._series = {name: array("d") for name in (*READINGS, "beats", "breaths")}
        if recording.log:
            for block in blocks:
                self.wave.add(block)
            self._add(recording.log.records())
        else:
            from edge.vitals import Engine

            engine = Engine(recording.rate_hz, settings)
            for block in blocks:
                self.wave.add(block)
                self._add(engine.process(block))
            self._add(engine.finish())

    @property
    def beats_s(self) -> Floats:
        return np.frombuffer(self._series["beats"])

    @property
    def breaths_s(self) -> Floats:
        return np.frombuffer(self._series["breaths"])

    def reading(self, name: str) -> Floats:
        """One of `READINGS` for each second, NaN where none was shown. Item `i` is the reading at `t = i + 1`."""
        return np.frombuffer(self._series[name])

    def is_scarce(self, name: str) -> bool:
        """Shown too seldom to speak for the night."""
        return self.summary.share_shown(getattr(self.summary, name)) < LEAST_TELLING_SHARE

    def _add(self, records: Iterable[Record]) -> None:
        for record in records:
            self.summary.add(record)
            if isinstance(record, Vitals):
                for name in READINGS:
                    series, value = self._series[name], getattr(record, name)
                    # Seconds that never reached the disk are gaps too.
                    series.extend([np.nan] * (round(record.t) - 1 - len(series)))
                    series.append(np.nan if value is None else value)
            elif isinstance(record, Beat):
                self._series["beats"].append(record.at)
            elif isinstance(record, Breath):
                self._series["breaths"].append(record.at)
