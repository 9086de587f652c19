"""Recordings and logs: reading, writing and exporting them."""

from edge.records.opening import open_recording
from edge.records.recording import Recording

__all__ = ["Recording", "open_recording"]
