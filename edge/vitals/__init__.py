"""The vitals engine: blocks of samples in, readings out."""

from edge.vitals.engine import Engine
from edge.vitals.settings import EngineSettings
from edge.vitals.types import Beat, Block, Breath, Event, Record, State, Vitals

__all__ = ["Beat", "Block", "Breath", "Engine", "EngineSettings", "Event", "Record", "State", "Vitals"]
