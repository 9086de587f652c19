"""How a file's lines split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from edge.errors import InputError
from edge.records.channels import Role, role_of
from edge.records.text.values import DATE, STAMP, parse_number

SEPARATORS = ("\t", ";", ",", "|", " ")
COMMENT_MARKS = ("#", "//", "%")
TRIAL_LINES = 150
FEWEST_ON_ONE_LINE = 25
SEPARATOR_LINE = re.compile(r'"?sep=(\\t|[^\w"])', re.IGNORECASE)

_SERIAL_MONITOR_ARROW = " -> "
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_LABELLED = re.compile(
    rf'\b([A-Za-z]\w{{0,30}}(?: [A-Za-z]\w{{0,30}}){{0,2}})"? ?(?:\[ *({_NUMBER}) *\]|[:=]\s*({_NUMBER}))'
)
_SPACE_IN_STAMP = re.compile(rf"({DATE}) (?=\d\d?:)|(:[\d.,]+) (?=[ap]m\b)", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(r"\s(?:#\s|//).*")


@dataclass(frozen=True)
class Separated:
    """Cells between separators. A space stands for any run of blanks."""

    separator: str

    def split(self, line: str) -> list[str]:
        stamp, arrow, rest = line.partition(_SERIAL_MONITOR_ARROW)
        if arrow and STAMP.fullmatch(stamp.strip()):
            return [stamp.strip(), *self._split(rest)]
        return self._split(line)

    def _split(self, line: str) -> list[str]:
        if "#" in line or "//" in line:
            line = _TRAILING_COMMENT.sub("", line)
        if self.separator == " ":
            line = " ".join(line.split())
            if ":" in line:
                line = _SPACE_IN_STAMP.sub(lambda match: match[2] or f"{match[1]}T", line)
        if '"' not in line:
            return [cell.strip().strip("'") for cell in line.split(self.separator)]
        return [cell.strip() for cell in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))]


@dataclass(frozen=True)
class Labelled:
    """Values that each follow their name, as in `12:00:01.040 -> R[51234] IR[60321]` or `red=51234, ir=60321`."""

    labels: tuple[str, ...]
    stamped: bool

    def split(self, line: str) -> list[str]:
        stamp, values = _labelled_values(line)
        if not any(label in values for label in self.labels):
            return [line.strip()]
        return [stamp] * self.stamped + [values.get(label, "") for label in self.labels]


Dialect = Separated | Labelled


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS) and not line.startswith("#N/A")


def is_value(cell: str) -> bool:
    number = parse_number(cell)
    return bool(STAMP.fullmatch(cell)) if number is None else number == number


def find_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect that turns most of these lines into values."""
    for line in lines[:3]:
        if declared := SEPARATOR_LINE.match(line):
            return Separated(declared[1].replace("\\t", "\t"))
    filled = [line for line in lines if re.search(r"\w", line)]
    trial = [line for line in filled if not is_comment(line)][-TRIAL_LINES:]
    if labelled := _find_labels(trial):
        return labelled
    present = [separator for separator in SEPARATORS if sum(separator in line for line in trial) > len(trial) / 4]
    best = max([*present, ";"], key=lambda separator: _share_of_values(Separated(separator), trial))
    return Separated(";" if best == "," and _is_decimal_comma_column(filled) else best)


def find_single_line(lines: Sequence[str]) -> tuple[int, str] | None:
    """The index and the separator of a line that holds all the file's values, if there is one."""
    counts = [0 if is_comment(line) else len(re.findall(r"\d+(?:\.\d+)?", line[:2000])) for line in lines]
    filled = [index for index, line in enumerate(lines) if line.strip() and not is_comment(line)]
    if not filled or counts[filled[-1]] < FEWEST_ON_ONE_LINE or sum(n >= FEWEST_ON_ONE_LINE for n in counts) > 1:
        return None
    beginning = lines[filled[-1]][:2000]
    marked = [mark for mark in "\t;|" if mark in beginning]
    separator = marked[0] if marked else " " if len(re.findall(r"\d +[-\d]", beginning)) > 2 else ","
    cells = [cell.strip(' "') for cell in beginning.split(separator) if cell]
    return (filled[-1], separator) if sum(map(is_value, cells)) > len(cells) / 2 else None


def as_column(pieces: Iterable[str], line_index: int, separator: str) -> Iterator[str]:
    """The same text with each value of that line on a line of its own."""
    yield "sep=;\n"
    lines_left, ended = line_index, False
    for piece in pieces:
        *before, piece = piece.split("\n", lines_left)
        lines_left -= len(before)
        yield "".join(f"{line}\n" for line in before)
        if lines_left:
            yield piece
            continue
        values, newline, after = ("", "", piece) if ended else piece.partition("\n")
        if re.search(r"^\s*[-\d]", after, re.MULTILINE):
            raise InputError("there is more than one long line of values; put each channel in a column")
        ended = ended or bool(newline)
        yield values.replace("[", "").replace("]", "").replace(separator, "\n") + newline


def _labelled_values(line: str) -> tuple[str, dict[str, str]]:
    line = line.strip()
    stamp = match[0] if (match := STAMP.match(line)) else ""
    pairs = _LABELLED.findall(line, len(stamp))
    return stamp.strip(), {label: bracketed or plain for label, bracketed, plain in pairs}


def _find_labels(lines: Sequence[str]) -> Labelled | None:
    parsed = [(stamp, values) for stamp, values in map(_labelled_values, lines) if values]
    seen = Counter(label for _, values in reversed(parsed) for label in values)
    usual = {label for label, count in seen.items() if count > 0.6 * len(lines)}
    for stamp, values in parsed[len(parsed) // 2 :]:
        if usual and usual <= values.keys():
            return Labelled(tuple(label for label in values if label in usual), bool(stamp))
    return None


def _share_of_values(dialect: Separated, lines: Sequence[str]) -> float:
    """By characters, so that a wrong separator gains nothing from cutting off a few digits."""
    cells = [cell for line in lines for cell in dialect.split(line)]
    text_length = sum(len(cell) for cell in cells if not is_value(cell))
    return round(1 - text_length / max(sum(map(len, lines)), 1), 1)


def _is_decimal_comma_column(lines: Sequence[str]) -> bool:
    """Tells the numbers `0,435` from two columns, where the header or the digits allow."""
    numbers = [line.strip() for line in lines if re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line)]
    if len(numbers) < len(lines) / 2:
        return False
    above = [line for line in lines[: len(lines) - len(numbers)] if not is_value(line.strip())]
    if above and role_of(above[-1]) is not Role.UNKNOWN and not is_comment(above[-1]):
        return "," not in above[-1].rstrip(",")
    return any(re.search(r",0\d", number) for number in numbers) or all(re.match("-?0", number) for number in numbers)
