"""The streaming Morlet transform, and the only doorway to the C code."""

from edge.wavelet.grid import MorletGrid as MorletGrid
