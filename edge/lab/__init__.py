"""Offline wavelet analysis in floating point. Needs the `lab` extra; the gadget never imports it."""

from edge.lab.transform import Morlet, Transform, Wavelet, cwt

__all__ = ["Morlet", "Transform", "Wavelet", "cwt"]
