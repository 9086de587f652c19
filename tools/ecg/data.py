"""The marked recordings, and the distortions that multiply them for training."""

import re
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import lfilter

from edge.lab.ecg.lead import RATE_HZ, qrs_height, resample
from edge.lab.transform import Floats
from tools.ecg.synthetic import Marked, coloured_noise

LUDB_LEADS = ("ii", "i", "v2", "v5")
BEAT_LABELS = dict.fromkeys("NLRBAaJSejn", "N") | dict.fromkeys("VEr", "V") | {"F": "F"} | dict.fromkeys("/fQ?", "?")


def read_ludb(header: Path) -> list[Marked]:
    """The leads with wave marks, lead ii first, and then the others with its beats.

    The set has no beat labels, but every beat is normal where the diagnosis names neither extrasystoles nor pacing.
    """
    record = wfdb.rdrecord(str(header.with_suffix("")))
    label = "?" if re.search("Ventricular extrasystole|pacing", " ".join(record.comments)) else "N"
    leads = []
    for name in LUDB_LEADS:
        marks = wfdb.rdann(str(header.with_suffix("")), name)
        symbols, times_s = f" {''.join(marks.symbol)} ", np.pad(marks.sample / record.fs, 1)
        p, qrs, t = (_waves(symbols, times_s, peak) for peak in "pNt")
        samples = record.p_signal[:, record.sig_name.index(name)]
        leads.append(Marked(samples, record.fs, p, qrs, t, label * len(qrs), (times_s[1], times_s[-2])))
    none, beats = np.empty((0, 3)), leads[0].qrs * [np.nan, 1, np.nan]
    for name, samples in zip(record.sig_name, record.p_signal.T, strict=True):
        if name not in LUDB_LEADS:
            leads.append(replace(leads[0], samples=samples, p=none, qrs=beats, t=none, has_waves=False))
    return leads


def _waves(symbols: str, times_s: Floats, peak: str) -> Floats:
    rows = [
        np.where([symbols[at - 1] == "(", True, symbols[at + 1] == ")"], times_s[at - 1 : at + 2], np.nan)
        for at, symbol in enumerate(symbols)
        if symbol == peak
    ]
    return np.reshape(rows, (-1, 3))


def read_mitdb(header: Path) -> list[Marked]:
    """Both leads, with the beats that were marked on the first."""
    record, marks = wfdb.rdrecord(str(header.with_suffix(""))), wfdb.rdann(str(header.with_suffix("")), "atr")
    is_beat = np.isin(marks.symbol, list(BEAT_LABELS))
    qrs = marks.sample[is_beat, None] / record.fs * np.array([np.nan, 1, np.nan])
    labels = "".join(BEAT_LABELS.get(symbol, "") for symbol in marks.symbol)
    none, span_s = np.empty((0, 3)), (0, record.sig_len / record.fs)
    return [Marked(lead, record.fs, none, qrs, none, labels, span_s, has_waves=False) for lead in record.p_signal.T]


def excerpt(marked: Marked, start_s: float, duration_s: float) -> Marked:
    """A stretch from inside the marked span."""
    first = round(start_s * marked.rate_hz)
    waves = [marks - first / marked.rate_hz for marks in (marked.p, marked.qrs, marked.t)]
    inside = [(marks[:, 1] > 0) & (marks[:, 1] < duration_s) for marks in waves]
    p, qrs, t = (marks[kept] for marks, kept in zip(waves, inside, strict=True))
    samples = marked.samples[first : first + round(duration_s * marked.rate_hz)]
    labels = "".join(compress(marked.labels, inside[1]))
    return Marked(samples, marked.rate_hz, p, qrs, t, labels, (0, duration_s), marked.has_waves)


def ragged(marked: Marked, random: np.random.Generator) -> Marked:
    """Cut at both ends, so that the strip begins and ends anywhere in a beat, as recordings do."""
    start_s, end_s = marked.span_s + random.uniform(0, 1.2, 2) * [1, -1]
    return excerpt(marked, start_s, end_s - start_s)


def distort(marked: Marked, random: np.random.Generator, roughness: float = 0) -> Marked:
    """The same heart faster or slower, perhaps upside down, through a poorer recorder, with drift and noise.

    A roughness of 1 adds the bursts and jolts of a moving patient, which can bury P and T waves.
    """
    speed = np.exp(random.uniform(-0.2, 0.3))
    samples = resample(marked.samples, marked.rate_hz * speed)
    count, height = len(samples), np.median(qrs_height(samples))
    if random.random() < 0.25:
        samples = np.convolve(samples, np.hanning(7) / 3, "same")
    samples *= np.exp(random.uniform(0, 0.2) * coloured_noise(random, count, RATE_HZ, 0.1, 0.5))
    bursts = np.exp((0.5 + 0.4 * roughness) * coloured_noise(random, count, RATE_HZ, 0.05, 0.6).clip(max=1.8))
    for low_hz, high_hz, calm, rough in ((0.1, 1, 0.2, 0.1), (1, 8, 0.04, 0.07), (10, 100, 0.08, 0.05)):
        size = height * (calm + rough * roughness) * random.random() ** (3 - roughness / 2)
        samples += size * bursts * coloured_noise(random, count, RATE_HZ, low_hz, high_hz)
    if random.random() < 0.3 * roughness:
        jolts = random.normal(0, 0.8 * height, count) * (random.random(count) < 0.1 * bursts / RATE_HZ)
        rise = np.hanning(random.integers(3, 25))
        samples += np.convolve(lfilter([1], [1, -random.uniform(0.95, 0.995)], jolts), rise / rise.sum(), "same")
    return replace(
        marked,
        samples=samples * (-1 if random.random() < 0.25 else 1),
        rate_hz=RATE_HZ,
        p=marked.p / speed,
        qrs=marked.qrs / speed,
        t=marked.t / speed,
        span_s=(marked.span_s[0] / speed, marked.span_s[1] / speed),
    )
