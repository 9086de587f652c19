"""The streaming Morlet transform, and the only doorway to the C code."""

from edge.wavelet.bank import MorletBank
from edge.wavelet.grid import MorletGrid as MorletGrid

__all__ = ["MorletBank"]
