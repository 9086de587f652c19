"""The user's table of cases: one row a recording, with its label, its person and any clinical values."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from edge.errors import InputError
from edge.records.text.source import Source
from edge.records.text.values import parse_number

DELIMITERS = ",;\t|"
TITLE_LINES = 20


@dataclass(frozen=True)
class Row:
    place: str
    """The table and the line, for messages."""
    cells: dict[str, str]
    """By the column's name in lower case."""
    folder: Path

    @property
    def path(self) -> Path:
        if not self.cells["file"]:
            raise InputError("the file is blank")
        path = self.folder / self.cells["file"]
        return path if path.exists() else self.folder / self.cells["file"].replace("\\", "/")

    def number(self, column: str, default: float | None) -> float | None:
        if not (cell := self.cells.get(column)):
            return default
        number = parse_number(cell)
        if number is None or not 0 <= number < 1e9 or (number == 0 and column != "start_s"):
            raise InputError(f"{column} is {cell!r}; it must be a positive number")
        return number


def read_table(path: Path, needed: list[str]) -> list[Row]:
    """The rows under the first line that names every `needed` column."""
    try:
        text = "".join(Source(path).pieces())
        header_line, delimiter = _find_header(text, needed)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
    header = [name.casefold() for number, cells in lines if number == header_line for name in cells]
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}: two columns are named {twice[0]}")
    rows = []
    for number, cells in lines:
        if number <= header_line or not any(cells) or [cell.casefold() for cell in cells] == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(f"{path}, line {number}: there are {len(cells)} cells under {len(header)} names")
        padded = cells + [""] * len(header)
        rows.append(Row(f"{path}, line {number}", dict(zip(header, padded, strict=False)), path.parent))
    if not rows:
        raise InputError(f"{path}: there are no rows under the names")
    return rows


def _find_header(text: str, needed: list[str]) -> tuple[int, str]:
    fewest_missing = needed
    for number, line in enumerate(text.split("\n", TITLE_LINES)[:TITLE_LINES], 1):
        for delimiter in sorted(DELIMITERS, key=line.count, reverse=True):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            missing = [name for name in needed if name not in {cell.strip().casefold() for cell in cells}]
            if not missing:
                return number, delimiter
            fewest_missing = min(fewest_missing, missing, key=len)
    raise InputError(f"there is no column named {' or '.join(fewest_missing)}")
