"""Offline wavelet analysis in floating point. Needs the `lab` extra; the gadget never imports it."""

from edge.lab.cleaning import denoise
from edge.lab.features import measure_features
from edge.lab.pulses import Pulse, find_pulses
from edge.lab.transform import Morlet, Transform, Wavelet, cwt, log_frequencies

__all__ = [
    "Morlet",
    "Pulse",
    "Transform",
    "Wavelet",
    "cwt",
    "denoise",
    "find_pulses",
    "log_frequencies",
    "measure_features",
]
