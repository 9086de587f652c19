"""The vitals engine: blocks of samples in, readings out."""

from typing import TYPE_CHECKING

from edge.vitals.settings import EngineSettings
from edge.vitals.types import Beat, Block, Breath, Event, Record, State, Vitals

if TYPE_CHECKING:
    from edge.vitals.engine import Engine

__all__ = ["Beat", "Block", "Breath", "Engine", "EngineSettings", "Event", "Record", "State", "Vitals"]


def __getattr__(name: str) -> type:
    """The engine loads on first use, so that the gadget's first screen need not wait for it."""
    if name != "Engine":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from edge.vitals.engine import Engine

    return Engine
