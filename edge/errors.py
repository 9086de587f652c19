"""The errors that reach a user as one line, without a traceback."""

import importlib
from types import ModuleType

__all__ = ["InputError", "PulseridgeError"]


class PulseridgeError(Exception):
    """A failure whose message names the cause. The command exits 1."""


class InputError(PulseridgeError, ValueError):
    """Wrong arguments, settings or unreadable input. The command exits 2."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that needs an optional extra, or say how to install that extra."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise PulseridgeError(
            f"{error.name} is not installed; in the Pulseridge folder run: pip install '.[{extra}]'"
        ) from error
