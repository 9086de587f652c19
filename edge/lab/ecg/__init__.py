"""ECG waves from wavelet phase and a hidden Markov model."""

from edge.lab.ecg.analysis import Ecg, analyze_ecg
from edge.lab.ecg.fingerprints import RaisedCosine

__all__ = ["Ecg", "RaisedCosine", "analyze_ecg"]
