"""A text table as a recording."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.records.channels import Channel, Role, choose, describe, role_of
from edge.records.recording import Recording, Request, check_rate, to_block
from edge.records.text.clock import Clock, read_clock, timed_rows
from edge.records.text.dialect import as_column, find_single_line, is_comment
from edge.records.text.layout import find_layout
from edge.records.text.rows import RowReader
from edge.records.text.source import Source, whole_lines
from edge.records.text.timing import RATE_TOLERANCE, Timeline
from edge.records.text.values import Stamp, could_be_thousands
from edge.vitals.types import Block, Floats

HEAD_LINES = 750
HEAD_CHARACTERS = 1 << 19
FEWEST_ROWS_FOR_TREND = 20


def open_table(path: Path | None, request: Request) -> Recording:
    """Standard input if there is no path."""
    return _Table(path, request).recording


class _Table:
    def __init__(self, path: Path | None, request: Request) -> None:
        self._source = Source(path)
        self._request = request
        self._notes: list[str] = []
        head = _head_lines(self._source.pieces())
        if not any(line.strip() for line in head):
            raise InputError("it is empty")
        self._single_line = find_single_line(head)
        self._layout = find_layout(_head_lines(self._runs()))

        channels = self._channels()
        self._clock: Clock | None = None
        self._time: Channel | None = None
        self._first_stamp: Stamp | None = None
        problems = []
        try:
            self._chosen = choose(channels, request)
        except InputError as error:
            problems.append(str(error))
        try:
            self._rate_hz = self._find_rate([channel for channel in channels if channel.role is Role.TIME])
        except InputError as error:
            problems.append(str(error))
        if problems:
            raise InputError("; also ".join(problems))

        self._notes.append(describe(self._chosen))
        at = self._chosen[0].number - 1
        cells = [row[at] for row in self._layout.head if at < len(row) and row[at]]
        if could_be_thousands(cells, self._layout.grouping):
            self._notes.append(f"{cells[0]} is read as a decimal, not as thousands; the scale changes no reading")
        name = path.name if path else "standard input"
        start = self._clock.start if self._clock else None
        self.recording = Recording(name, self._rate_hz, len(self._chosen) == 2, self._read, start, self._notes)

    def _runs(self, commit: bool = False) -> Iterator[str]:
        pieces = self._source.pieces(commit)
        return whole_lines(as_column(pieces, *self._single_line) if self._single_line else pieces)

    def _channels(self) -> list[Channel]:
        layout = self._layout
        columns = sorted(layout.number_columns + layout.stamp_columns)
        reader = RowReader(layout, columns)
        head = np.array([reader.parse(cells) for cells in layout.head if layout.fits(cells)], np.float64)
        channels = []
        for at, values in zip(columns, head.reshape(-1, len(columns)).T, strict=True):
            values = values[np.abs(values) < 1e100]
            role = Role.TIME if at in layout.stamp_columns else role_of(layout.names[at])
            if role is Role.UNKNOWN:
                role = _role_from_trend(values, may_be_time=len(columns) > 1)
            channels.append(Channel(at + 1, layout.names[at], role, values))
        return channels

    def _find_rate(self, time_columns: list[Channel]) -> float:
        given_hz, declared_hz = self._request.rate_hz, self._layout.declared_rate_hz
        problem = "there is no time column"
        # A device's own count of time is steadier than the stamps of the computer that listened.
        for column in sorted(time_columns, key=lambda column: column.number - 1 in self._layout.stamp_columns):
            try:
                self._clock = self._read_clock(column)
                break
            except InputError as error:
                problem = str(error)

        clock = self._clock
        if given_hz and clock and abs(given_hz / clock.rate_hz - 1) > RATE_TOLERANCE:
            self._notes.append(f"{given_hz:g} Hz from --rate, although {clock.origin} give {clock.rate_hz:g} Hz")
            self._clock = None
            return given_hz
        if given_hz:
            rate_hz, origin = given_hz, "--rate"
        elif clock:
            rate_hz, origin = clock.rate_hz, clock.origin
        elif declared_hz:
            rate_hz, origin = declared_hz, "the header"
        else:
            raise InputError(f"{problem}; give the samples a second with --rate")
        check_rate(rate_hz, f"the rate from {origin} is")
        self._notes.append(f"{rate_hz:g} Hz from {origin}")
        return rate_hz

    def _read_clock(self, column: Channel) -> Clock:
        self._time, self._first_stamp = column, None
        if column.number - 1 in self._layout.stamp_columns:
            try:
                self._first_stamp = Stamp.parse(self._layout.head[0][column.number - 1])
            except (ValueError, IndexError) as error:
                raise InputError(f"the first time in column {column} is not valid ({error})") from error
        chunks = RowReader(self._layout, [column.number - 1]).read(self._runs())
        return read_clock(column, self._first_stamp, timed_rows(chunks, self._first_stamp))

    def _read(self) -> Iterator[tuple[Block, float]]:
        clock = self._clock
        columns = [self._time, *self._chosen] if clock and self._time else self._chosen
        reader = RowReader(self._layout, [column.number - 1 for column in columns])
        chunks = reader.read(self._runs(commit=True))
        timeline = None
        if clock:
            units = np.array([clock.unit_s] + [1] * len(self._chosen))
            timeline = Timeline(self._rate_hz, clock.longest_step_s, check_rate=self._request.rate_hz is None)
            chunks = timeline.fill(rows * units for rows in timed_rows(chunks, self._first_stamp))
        for rows in chunks:
            yield to_block(rows.T), self._source.progress

        if reader.unreadable_lines:
            first = "" if self._single_line else f", first at line {reader.first_unreadable_line}"
            self.recording.note(f"lines that could not be read: {reader.unreadable_lines}{first}")
        if reader.skipped_empty_rows and not timeline:
            self.recording.note(f"empty rows taken as spacing, not as lost samples: {reader.skipped_empty_rows}")
        if timeline and timeline.restarts:
            self.recording.note(f"places where the time goes back, each read as a short gap: {timeline.restarts}")
        if self._source.cut_short:
            self.recording.note("the gzip data is cut short; read as far as it goes")


def _head_lines(pieces: Iterable[str]) -> list[str]:
    """Any comments and lines without a digit at the top, and the first lines after them."""
    text, count = "", HEAD_LINES
    for piece in pieces:
        text = (text + piece)[:HEAD_CHARACTERS]
        count = HEAD_LINES + len(list(itertools.takewhile(_is_preamble, text.split("\n"))))
        if len(text) == HEAD_CHARACTERS or text.count("\n") > count:
            break
    return text.split("\n", count)[:count]


def _is_preamble(line: str) -> bool:
    return is_comment(line) or not any(map(str.isdigit, line))


def _role_from_trend(values: Floats, may_be_time: bool) -> Role:
    """A waveform goes up and down. A column that only rises is a counter or a clock."""
    steps = np.diff(values)
    if len(steps) < FEWEST_ROWS_FOR_TREND:
        return Role.UNKNOWN
    if np.mean(steps == 1) > 0.85:
        return Role.OTHER
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if rises < 3 or falls > rises / 200:
        return Role.UNKNOWN
    return Role.TIME if may_be_time else Role.OTHER
