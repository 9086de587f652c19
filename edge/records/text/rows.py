"""Runs of lines into rows of numbers: in bulk where the lines are regular, and one by one where they are not."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from edge.records.text.dialect import Separated, is_comment, is_value
from edge.records.text.layout import NEIGHBOURS, Cells, Layout, is_cut_off
from edge.records.text.values import StampReader, parse_number
from edge.vitals.types import Floats

# Fewer empty rows together are only spacing.
FEWEST_EMPTY_ROWS_IN_GAP = 5
FEWEST_BULK_LINES = 32
LONGEST_BLOCK = 1 << 16


class RowReader:
    """Reads the given columns, with NaN for a cell that is empty or cannot be read."""

    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self.unreadable_lines = 0
        self.first_unreadable_line = 0
        self._layout = layout
        self._columns = list(columns)
        self._stamps = {at: StampReader() for at in columns if at in layout.stamp_columns}
        self._empty_rows = 0

    def read(self, runs: Iterable[str]) -> Iterator[Floats]:
        line_count = 0
        recent: list[str] = []
        for text in runs:
            lines = text.removesuffix("\n").split("\n")
            skipped = max(self._layout.first_line - line_count, 0)
            if not text.endswith("\n") and self._is_cut_off(text, recent):
                return
            yield from self._read_lines(lines[skipped:], line_count + skipped)
            line_count += len(lines)
            recent = (recent + lines[-NEIGHBOURS:])[-NEIGHBOURS:]

    def parse(self, cells: Cells) -> list[float | None]:
        """None stands for text."""
        return [self._parse_cell(at, cells[at]) if at < len(cells) else math.nan for at in self._columns]

    def _parse_cell(self, column: int, cell: str) -> float | None:
        if column not in self._stamps:
            return parse_number(cell, self._layout.grouping)
        try:
            return self._stamps[column](cell)
        except ValueError:
            return None

    def _is_cut_off(self, last_line: str, recent: list[str]) -> bool:
        cells = self._layout.dialect.split(last_line)
        neighbours = [self._layout.dialect.split(line) for line in recent]
        return not self._layout.fits(cells) or is_cut_off(cells, neighbours, -1)

    def _read_lines(self, lines: list[str], first_index: int) -> Iterator[Floats]:
        if len(lines) >= FEWEST_BULK_LINES and (rows := self._read_in_bulk(lines)) is not None:
            yield from self._end_empty_rows()
            yield rows
        elif len(lines) > 16 * FEWEST_BULK_LINES:
            # One odd line should not slow down thousands.
            step = len(lines) // 16 + 1
            parts = [self._read_lines(lines[at : at + step], first_index + at) for at in range(0, len(lines), step)]
            yield from (rows for part in parts for rows in part)
        else:
            yield from self._read_singly(lines, first_index)

    def _read_in_bulk(self, lines: list[str]) -> Floats | None:
        """None unless every line is a plain row, which reads the same as it would singly."""
        layout = self._layout
        if not isinstance(layout.dialect, Separated):
            return None
        separator = layout.dialect.separator
        text = "\n".join(lines)
        width = len(layout.dialect.split(lines[0]))
        cell_count = len(text.split()) if separator == " " else text.count(separator) + len(lines)
        if cell_count != width * len(lines) or not layout.fewest_cells <= width <= len(layout.names):
            return None
        if "#" in text or not lines[0].strip() or any(mark in text for mark in layout.grouping if mark != separator):
            return None
        if separator != "," and "," in text:
            lines = text.replace(",", ".").split("\n")
        try:
            rows = np.loadtxt(
                lines,
                delimiter=None if separator == " " else separator,
                usecols=self._columns,
                converters=dict(self._stamps),
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if len(rows) == len(lines) else None

    def _read_singly(self, lines: list[str], first_index: int) -> Iterator[Floats]:
        rows: list[list[float | None]] = []
        for index, line in enumerate(lines, first_index):
            if is_comment(line):
                continue
            cells = self._layout.dialect.split(line)
            if not any(cells):
                self._empty_rows += 1
                continue
            row = self.parse(cells)
            if not self._layout.fits(cells) or None in row:
                self.unreadable_lines += 1
                self.first_unreadable_line = self.first_unreadable_line or index + 1
                # A garbled row stands for a sample. A message or a repeated header does not.
                if not is_value(cells[0]) and not any(is_value(cells[at]) for at in self._columns if at < len(cells)):
                    continue
                if None in row and sum(map(is_value, cells)) == 1 and cells[0][:1].isalpha():
                    continue
                row = row if self._layout.fits(cells) else [None] * len(row)
            if self._empty_rows >= FEWEST_EMPTY_ROWS_IN_GAP and rows:
                yield np.array(rows, np.float64)
                rows = []
            yield from self._end_empty_rows()
            rows.append(row)
        if rows:
            yield np.array(rows, np.float64)

    def _end_empty_rows(self) -> Iterable[Floats]:
        count, self._empty_rows = self._empty_rows, 0
        return lost_rows(count, len(self._columns)) if count >= FEWEST_EMPTY_ROWS_IN_GAP else ()


def lost_rows(count: int, width: int) -> Iterator[Floats]:
    for done in range(0, count, LONGEST_BLOCK):
        yield np.full((min(LONGEST_BLOCK, count - done), width), np.nan)
