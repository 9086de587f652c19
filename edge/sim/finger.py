"""The light that passes through a synthetic patient's finger, with the true beats and breaths."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge.sim.patient import Patient, value_at

Floats = NDArray[np.float64]

CHUNK_S = 8
SLOW_RATE_HZ = 32
PULSE_TAIL_S = 3
TRUTH_KEPT = 20_000
VENOUS_RATIO = 1.2  # slow changes of volume are mostly venous blood, which absorbs more red
WANDER_SHARES = np.array([[1.0], [0.2], [0.1]])  # baseline, amplitude, pulse rate


class Finger:
    """An endless stream of light near 1.0 that dips with each beat, the same however it is read.

    `beats_s` (pulse onsets) and `breaths_s` (ends of inspiration) hold the newest truth, a little ahead of the light.
    """

    def __init__(self, patient: Patient, rate_hz: float) -> None:
        self.patient = patient
        self.rate_hz = rate_hz
        self.beats_s: deque[float] = deque(maxlen=TRUTH_KEPT)
        self._rng = np.random.default_rng(patient.seed)
        self._lungs = _Lungs(patient, self._rng)
        self.breaths_s = self._lungs.breaths_s
        vasomotor_hz = patient.vasomotor_per_min / 60
        self._vasomotor = _Noise(self._rng, 1, lambda hz: np.exp(-0.5 * ((hz / vasomotor_hz - 1) / 0.2) ** 2))
        self._wander = _Noise(self._rng, 3, lambda hz: 1 / (0.04 + hz) / (1 + hz**4))
        self._fading = _Noise(self._rng, 3, lambda hz: np.exp(-((hz / 0.015) ** 2)))
        self._motion = _Noise(self._rng, 1, lambda hz: 1 / (0.3 + hz) / (1 + (hz / 4) ** 4))
        self._chunk_size = round(CHUNK_S * rate_hz)
        self._made = 0
        self._unread = np.empty((2, 0))
        self._pulses = np.zeros(self._chunk_size + round(PULSE_TAIL_S * rate_hz) + 1)
        self._next_beat_s = 0.0
        self._filling = 1.0  # the last interval against the usual one
        self._owed = 0.0  # the pause that follows an ectopic beat

    def read(self, count: int) -> tuple[Floats, Floats]:
        """The next `count` samples of red and of infrared light."""
        chunks = [self._unread]
        for _ in range(-((self._unread.shape[1] - count) // self._chunk_size)):
            chunks.append(self._make_chunk())
        light = np.concatenate(chunks, axis=1) if len(chunks) > 1 else self._unread
        self._unread = light[:, count:]
        return light[0, :count], light[1, :count]

    def _make_chunk(self) -> Floats:
        patient = self.patient
        times_s = (self._made + np.arange(self._chunk_size)) / self.rate_hz
        slow_s = np.linspace(times_s[0], times_s[0] + self._chunk_size / self.rate_hz, CHUNK_S * SLOW_RATE_HZ + 1)
        self._made += self._chunk_size

        lags_s = np.array([[patient.baseline_lag_s], [patient.amplitude_lag_s], [patient.frequency_lag_s]])
        depths = np.array([[patient.baseline_depth], [-patient.amplitude_depth], [patient.frequency_depth]])
        effort = self._lungs.effort(slow_s - lags_s) * np.exp(patient.fading * self._fading.next())
        slow = self._vasomotor_waves(slow_s) + WANDER_SHARES * patient.wander * self._wander.next()
        baseline, amplitude, frequency = depths * effort + slow / 2**1.5
        pulse = self._make_pulses(times_s, slow_s, amplitude, frequency, patient.shape_depth * effort[1])

        moving = np.zeros_like(slow_s)
        for start_s, duration_s in patient.motion:
            moving += np.clip(np.minimum(slow_s - start_s, start_s + duration_s - slow_s) / 0.3, 0, 1)
        motion = np.interp(times_s, slow_s, moving * self._motion.next()[0]) * patient.motion_depth / 2**1.5
        venous = np.interp(times_s, slow_s, baseline)
        ratio = (110 - value_at(patient.spo2_pct, times_s)) / 25
        volume = np.array([ratio * (pulse + VENOUS_RATIO * venous) + motion, pulse + venous + motion])
        light = np.exp(-value_at(patient.perfusion_pct, times_s) / 100 * volume)
        return light + patient.noise * self._rng.standard_normal(light.shape)

    def _vasomotor_waves(self, slow_s: Floats) -> Floats:
        patient, steadiness = self.patient, self.patient.vasomotor_steadiness
        sine = np.sin(2 * np.pi * patient.vasomotor_per_min / 60 * slow_s + patient.seed)
        waves = np.sqrt(2 * steadiness) * sine + np.sqrt(1 - steadiness) * self._vasomotor.next()
        shares = np.array([[1], [patient.vasomotor_in_amplitude], [patient.vasomotor_in_frequency]])
        return shares * patient.vasomotor_depth * waves

    def _make_pulses(
        self, times_s: Floats, slow_s: Floats, amplitude: Floats, frequency: Floats, reshaping: Floats
    ) -> Floats:
        patient, rng = self.patient, self._rng
        usual_s = 60 / value_at(patient.pulse_bpm, slow_s)
        period_s = usual_s[len(usual_s) // 2]
        train = self._wave(np.arange(64 * 6) * period_s / 64, period_s, 0).reshape(6, 64).sum(axis=0)
        while self._next_beat_s < slow_s[-1]:
            beat_s = self._next_beat_s
            now = max(0, int((beat_s - slow_s[0]) * SLOW_RATE_HZ))
            first = max(0, int(np.ceil((beat_s - times_s[0]) * self.rate_hz)))
            ages_s = times_s[0] + np.arange(first, first + int(PULSE_TAIL_S * self.rate_hz)) / self.rate_hz - beat_s
            filled = np.interp(self._filling, [0.45, 0.7, 1, 1.6], [0.15, 0.55, 1, 1.3])
            height = filled * np.exp(amplitude[now] + 2 * patient.beat_jitter * rng.standard_normal()) / np.ptp(train)
            self._pulses[first : first + len(ages_s)] += height * self._wave(ages_s, usual_s[now], reshaping[now])
            self.beats_s.append(beat_s)
            self._filling = self._next_filling()
            quickening = 0 if patient.fibrillation else frequency[now]
            self._next_beat_s += usual_s[now] * self._filling * np.exp(-quickening)
        pulse = self._pulses[: self._chunk_size]
        self._pulses = np.concatenate([self._pulses[self._chunk_size :], np.zeros(self._chunk_size)])
        return pulse

    def _next_filling(self) -> float:
        if self.patient.fibrillation:
            return 0.55 + self._rng.gamma(4, 0.1125)
        if self._owed:
            owed, self._owed = self._owed, 0.0
            return 1 + owed
        if self._rng.random() < self.patient.ectopic_share:
            self._owed = self._rng.uniform(0.2, 0.45)
            return 1 - self._owed
        return 1 + self.patient.beat_jitter * self._rng.standard_normal()

    def _wave(self, ages_s: Floats, period_s: float, reshaping: float) -> Floats:
        """One beat: the forward wave, its reflection and the run-off."""
        patient = self.patient
        ages_s = np.maximum(ages_s, 0) / min(period_s, 1.2) ** 0.6
        rise = ages_s / patient.crest_s
        echo = np.maximum(ages_s - patient.reflection_delay_s * (1 + reshaping / 3), 0) / patient.crest_s
        forward, reflected = (age**4 * np.exp(4 * (1 - age)) for age in (rise, echo))
        runoff = (1 - np.exp(-(rise**3))) * np.exp(-ages_s / 0.45)
        return forward + patient.reflection * (1 + reshaping) * reflected + patient.runoff * runoff


class _Lungs:
    """Breath after breath, as an effort that rises from rest to about 1 above it."""

    def __init__(self, patient: Patient, rng: np.random.Generator) -> None:
        self.breaths_s: deque[float] = deque(maxlen=TRUTH_KEPT)
        self._patient = patient
        self._rng = rng
        self._pauses = deque(sorted(patient.pauses))
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=64)  # start_s, length_s, depth
        self._next_s = -6.0 - 4 * rng.random()
        self._drift = 0.0

    def effort(self, times_s: Floats) -> Floats:
        while self._next_s <= times_s.max():
            self._breathe()
        starts_s, lengths_s, depths = np.array(self._recent).T
        breath = np.searchsorted(starts_s, times_s, "right") - 1
        turning_points = [0, self._patient.inspiration_share, 1 - self._patient.rest_share]
        turn = np.interp((times_s - starts_s[breath]) / lengths_s[breath], turning_points, [0, np.pi, 2 * np.pi])
        return depths[breath] * (1 - np.cos(turn)) / 2 - 0.45

    def _breathe(self) -> None:
        patient = self._patient
        if self._pauses and self._pauses[0][0] <= self._next_s:
            self._next_s += self._pauses.popleft()[1]
        self._drift = 0.4 * self._drift + 0.9 * patient.breath_jitter * self._rng.standard_normal()
        rate_bpm = value_at(patient.breath_bpm, self._next_s)
        length_s = 60 / rate_bpm * np.exp(self._drift)
        depth = (15 / rate_bpm) ** patient.rolloff
        depth *= np.exp(self._drift / 2 + patient.breath_jitter * self._rng.standard_normal())
        if patient.periodic_s:
            depth *= 0.9 - 0.75 * np.cos(2 * np.pi * self._next_s / patient.periodic_s)
        self._recent.append((self._next_s, length_s, depth))
        self.breaths_s.append(self._next_s + patient.inspiration_share * length_s)
        self._next_s += length_s


class _Noise:
    """Independent rows of unit-variance noise with a given spectrum, a chunk at a time with shared end points."""

    TAPS = 64 * SLOW_RATE_HZ

    def __init__(self, rng: np.random.Generator, rows: int, gain: Callable[[Floats], Floats]) -> None:
        kernel = np.fft.fftshift(np.fft.irfft(gain(np.linspace(0, SLOW_RATE_HZ / 2, self.TAPS // 2 + 1))))
        kernel *= np.hanning(self.TAPS)
        self._kernel = kernel / np.linalg.norm(kernel)
        self._rng = rng
        self._white = rng.standard_normal((rows, self.TAPS))

    def next(self) -> Floats:
        fresh = self._rng.standard_normal((len(self._white), CHUNK_S * SLOW_RATE_HZ))
        self._white = np.concatenate([self._white[:, -self.TAPS :], fresh], axis=1)
        return np.array([np.correlate(row, self._kernel) for row in self._white])
