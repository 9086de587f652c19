"""What the live page and MQTT share: which readings may be shown, which alarms are on, and never raising."""

import logging
import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, TypeGuard

from edge.errors import InputError
from edge.vitals.types import Block, Event, Record, Vitals

PRIORITIES = ("high", "medium", "low")
# Listed by name, so that a field meant for scoring can never reach a person.
SHOWN_NUMBERS = ("pulse_bpm", "spo2_pct", "breath_rate_bpm", "perfusion_pct", "quality")
SHOWN_WORDS = ("state", "reason", "pulse_reason", "spo2_reason", "breath_reason")
MAX_SECRET_BYTES = 4096

logger = logging.getLogger(__name__)


class Outlet(ABC):
    """Carries the monitor's output to other machines. A fault here must not stop measuring or alarms."""

    def __init__(self) -> None:
        self._alarms: dict[str, dict[str, Any]] = {}
        self._has_failed = False

    def publish(self, block: Block, records: list[Record]) -> None:
        """Pass on one block and the records it gave. Never waits for the network and never raises."""
        try:
            self._follow_alarms(records)
            self._send(block, records)
        except Exception as error:
            if not self._has_failed:
                logger.warning("%s skipped some readings: %r", type(self).__name__, error)
            self._has_failed = True

    @abstractmethod
    def _send(self, block: Block, records: list[Record]) -> None: ...

    def _follow_alarms(self, records: list[Record]) -> None:
        for event in filter(is_alarm, records):
            detail = event.detail or {}
            key = f"{detail.get('name')} {event.start}"
            if event.end is None:
                self._alarms[key] = {field: detail.get(field) for field in ("name", "priority", "message")}
            else:
                self._alarms.pop(key, None)

    def _active_alarms(self) -> list[dict[str, Any]]:
        """The most urgent first."""
        return sorted(self._alarms.values(), key=lambda alarm: PRIORITIES.index(alarm["priority"]))


def is_alarm(record: Record) -> TypeGuard[Event]:
    return isinstance(record, Event) and record.kind == "alarm"


def shown_readings(vitals: Vitals) -> dict[str, Any]:
    return {
        "t": vitals.t,
        **{name: finite(getattr(vitals, name)) for name in SHOWN_NUMBERS},
        **{name: getattr(vitals, name) for name in SHOWN_WORDS},
    }


def finite(value: float | None) -> float | None:
    """JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def read_secret(path: Path | str, what: str) -> list[str]:
    """The lines of a small file that holds a secret. No error repeats its contents."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_SECRET_BYTES + 1)
        if len(content) > MAX_SECRET_BYTES:
            raise InputError(f"the {what} {path} is longer than {MAX_SECRET_BYTES} bytes")
        return [line for line in content.decode("utf-8-sig").splitlines() if line.strip()]
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from error
    except UnicodeDecodeError:
        raise InputError(f"the {what} {path} is not UTF-8 text") from None
