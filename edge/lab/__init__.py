"""Offline wavelet analysis in floating point. Needs the `lab` extra; the gadget never imports it."""

from edge.lab.pulses import Pulse, find_pulses
from edge.lab.transform import Morlet, Transform, Wavelet, cwt

__all__ = ["Morlet", "Pulse", "Transform", "Wavelet", "cwt", "find_pulses"]
