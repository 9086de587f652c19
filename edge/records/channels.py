"""Decides which of a file's channels hold the finger's waveform."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from edge.errors import InputError
from edge.records.recording import Request
from edge.vitals.types import Floats

MOST_LISTED = 16


class Role(Enum):
    RED = auto()
    INFRARED = auto()
    PLETH = auto()
    PULSE = auto()
    """A name that some give to the waveform and others to the rate."""
    TIME = auto()
    OTHER = auto()
    """Known not to be the waveform."""
    UNKNOWN = auto()


# Names in one letter case, such as REDVALUE, are taken apart if they consist of these.
_PART = re.compile(
    "infrared|red|ir|ppg|pleth|pulse|heart|hr|wave(?:form)?|amb(?:ient)?|raw|filtered|adc|led|valid|val(?:ue)?s?|data|"
    "signal|channel|ch|rate|bpm|status|quality|index|time|stamps?|elapsed|millis(?:econds)?|ms|sec(?:ond)?s?"
)
_AMBIENT = "ambient|amb|aled|dark|background"
# The first row with a word of the name decides.
_ROLE_WORDS = (
    (Role.OTHER, "status|valid|quality|sqi|flags?|gain|current|index|ratio|rate|bpm|peaks?|onsets?|temp|temperature"),
    (Role.INFRARED, "ir|nir|infra|infrared|infrarot|infrarouge|infrarrojo|880|905|940"),
    (Role.RED, "red|rot|rouge|rojo|660"),
    (Role.PLETH, r"ppg|pleth\w*|photopleth\w*|bvp|green"),
    (Role.TIME, "time|timer|datetime|stamps?|clock|elapsed|epoch|millis|micros|zeit|temps|tiempo|tempo"),
    (
        Role.OTHER,
        r"ecg|ekg|eeg|emg|eog|eda|gsr|resp\w*|breaths?|flow|airflow|co|abp|art|cvp|pressure|acc|accel\w*|gyro?",
    ),
    (Role.OTHER, "i|ii|iii|avr|avl|avf|mlii|mcl|lead|thorax|abdomen|snore"),
    (Role.PLETH, "wave|waveform"),
    (Role.OTHER, "spo|sp|sao|sa|sat|saturation|oxygen|pi|perfusion|pr|ibi|rr|battery|marker"),
    (Role.OTHER, "counter|seq|sequence|idx|id|row|frame|packet|no|nr|number"),
    (Role.PULSE, "hr|hart|heart|pulse|puls"),
)
_WHOLE_NAMES = (
    (Role.RED, "r"),
    (Role.TIME, "(t|ts) ?(s|sec|ms|us|ns)?|s|secs?|(milli|micro)?seconds|ms|msec|us"),
    (Role.OTHER, "v [1-6]"),
)


@dataclass(frozen=True)
class Channel:
    number: int
    """From 1, as the user counts."""
    name: str
    role: Role
    head: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    """Its first values, if the reader has them."""

    def __str__(self) -> str:
        name = "".join(filter(str.isprintable, self.name))[:40]
        return f'{self.number} "{name}"' if name else str(self.number)


def words(name: str) -> list[str]:
    """The words and numbers of a name, in lower case: `rawIR_2` has `raw`, `ir` and `2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("µ", "u").replace("μ", "u")
    found = re.findall(r"[^\W\d_]+|\d+", spaced.lower())
    return [part for word in found for part in (_PART.findall(word) if not _PART.sub("", word) else [word])]


def role_of(name: str) -> Role:
    if _has_word(name, _AMBIENT) and not _is_ambient_free(name):
        return Role.OTHER
    for role, pattern in _WHOLE_NAMES:
        if re.fullmatch(pattern, " ".join(words(name))):
            return role
    return next((role for role, pattern in _ROLE_WORDS if _has_word(name, pattern)), Role.UNKNOWN)


def choose(channels: Sequence[Channel], request: Request) -> list[Channel]:
    """The one waveform, or the infrared and then the red one. Raises `InputError` rather than guess."""
    if request.pick:
        return [request.pick(channels)]
    if request.channel is not None:
        return [find(channels, request.channel, "--channel")]
    if request.ir is not None and request.red is not None:
        pair = [find(channels, request.ir, "--ir"), find(channels, request.red, "--red")]
        if pair[0] == pair[1]:
            raise InputError(f"--red and --ir both name channel {pair[0]}")
        return pair

    infrared, red, pleth = (_with_role(channels, role) for role in (Role.INFRARED, Role.RED, Role.PLETH))
    if len(infrared) == len(red) == 1:
        return infrared + red
    candidates = pleth or infrared or red or _unnamed_candidates(channels)
    if len(candidates) == 1:
        return candidates
    problem = (
        "cannot tell which channel is the pulse waveform" if candidates else "no channel looks like a pulse waveform"
    )
    raise InputError(f"{problem} among {listed(channels)}; choose with --channel, or --red and --ir")


def describe(chosen: Sequence[Channel]) -> str:
    if len(chosen) == 2:
        return f"red is channel {chosen[1]} and infrared is channel {chosen[0]}"
    return f"the waveform is channel {chosen[0]}"


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def _is_ambient_free(name: str) -> bool:
    """Such as `RED - RED AMBIENT`, but not `RED - AMBIENT`, which may as well be the ambient light itself."""
    sides = re.split(r"-|−|minus", name, maxsplit=1, flags=re.IGNORECASE)
    return len(sides) == 2 and not _has_word(sides[0], _AMBIENT) and _has_word(sides[1], "red|ir|infrared")


def _with_role(channels: Sequence[Channel], role: Role) -> list[Channel]:
    found = [channel for channel in channels if channel.role is role]
    return [channel for channel in found if _is_ambient_free(channel.name)] or found


def _unnamed_candidates(channels: Sequence[Channel]) -> list[Channel]:
    unknown = _with_role(channels, Role.UNKNOWN)
    pulses = [c for c in _with_role(channels, Role.PULSE) if _changes_often(c.head) and not _could_be_bpm(c.head)]
    varying = [channel for channel in unknown if not len(channel.head) or np.ptp(channel.head) > 0]
    candidates = pulses + varying or unknown
    # A lone column that holds each value for long, beside others, is some device's own reading.
    alone = sum(channel.role is not Role.TIME for channel in channels) == 1
    if len(candidates) == 1 and not alone and len(candidates[0].head) and not _changes_often(candidates[0].head):
        return []
    return candidates


def _changes_often(values: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(values)) > len(values) / 5)


def _could_be_bpm(values: Floats) -> bool:
    return bool(np.mean((values >= 20) & (values <= 255)) > 0.5)


def find(channels: Sequence[Channel], wanted: str, option: str) -> Channel:
    wanted_words = words(wanted)
    for matches in (
        lambda channel: str(channel.number) == wanted.strip(),
        lambda channel: wanted and channel.name == wanted,
        lambda channel: wanted_words and "".join(words(channel.name)) == "".join(wanted_words),
        lambda channel: wanted_words and words(channel.name)[-len(wanted_words) :] == wanted_words,
        lambda channel: wanted_words and set(wanted_words) <= set(words(channel.name)),
    ):
        found = list(filter(matches, channels))
        if len(found) == 1 and found[0].role is Role.TIME:
            raise InputError(f"{option} {wanted} is the time; the channels are {listed(channels)}")
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{option} {wanted} fits {listed(found)}; give the number")
        if wanted.strip().isdigit():
            break
    raise InputError(f"{option} {wanted} is not among the channels {listed(channels)}")


def listed(channels: Sequence[Channel]) -> str:
    def entry(channel: Channel) -> str:
        if channel.name or not len(channel.head):
            return str(channel)
        return f"{channel} (time)" if channel.role is Role.TIME else f"{channel} (near {np.median(channel.head):g})"

    more = f" and {len(channels) - MOST_LISTED} more" if len(channels) > MOST_LISTED else ""
    return ", ".join(map(entry, channels[:MOST_LISTED])) + more
