"""Chosen columns of a table as numbers, some thousands of rows at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.cells import is_missing
from wearable2mqtt.recordings.formats.table import Table, filled_width, is_comment
from wearable2mqtt.recordings.formats.times import Stamps
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.text import BLANKS, Lines, is_blank, read_lines
from wearable2mqtt.recordings.track import Rows, Tally

MAX_FOOTER_LINES = 50


@dataclass(frozen=True)
class TimeColumn:
    index: int
    stamps: Stamps | None = None
    """None for plain numbers."""
    date_index: int | None = None


class _NoRowError(ValueError):
    """A line that would be harmless as the last of its file: a footer, or a row that was cut off."""


class RowReader:
    """One pass. Times come as the file has them, and are zero if there is no time column."""

    def __init__(
        self, table: Table, time: TimeColumn | None, values: list[int], options: ImportOptions
    ) -> None:
        self._table, self._time, self._values, self._options = table, time, values, options
        self._used = [time.index, *values] if time else values
        self._widest = max(len(table.header), table.width if table.regular else math.inf)
        self._title = {tuple(table.dialect.split(line.lower())) for line in table.title}
        self._footer: list[tuple[int, str]] = []
        self._skipped = Tally(table.name, "left out, since it cannot be read")

    def read(self, source: Source, warn: Warn) -> Iterator[Rows]:
        for block in read_lines(source):
            skip = max(self._table.body[0].line_number - block.first_number, 0)
            block = Lines(block.first_number + skip, block.lines[skip:], block.unfinished)
            if not any(block.lines) or (block.unfinished and not self._is_whole(block, source, warn)):
                continue
            if rows := self._all_at_once(block) or self._one_by_one(block):
                yield rows
        self._skipped.tell(warn)
        if self._footer:
            warn(
                f"{source.name}, line {self._footer[0][0]}: left out as a footer or cut off: "
                f"{self._footer[0][1]}"
            )
        if source.cut_off:
            warn(f"{source.name}: the gzip data is cut off; it was read as far as it goes")

    def _is_whole(self, last: Lines, source: Source, warn: Warn) -> bool:
        """A last line with no line break counts if its last number is as long as others in its column."""
        if source.cut_off:
            return False
        place, cells = f"{source.name}, line {last.first_number}", self._table.dialect.split(last.lines[0])
        index = len(cells) - 1
        if index not in self._used or index < self._table.width - 1:
            return True
        earlier = zip(self._table.body, self._table.cells(index), strict=True)
        lengths = [
            _tail_length(cell) for row, cell in earlier if cell and row.line_number < last.first_number
        ]
        length = _tail_length(cells[index])
        if length < min(lengths, default=0) or not cells[index][-1:].isalnum():
            warn(f"{place}: left out, since it is cut off")
            return False
        if lengths and length < np.median(lengths):
            warn(f"{place}: kept, but it has no line break and its last number may be cut off")
        return True

    def _all_at_once(self, block: Lines) -> Rows | None:
        """NumPy's parser is ten times faster than ours, for blocks in which nothing is unusual."""
        table, time, lines = self._table, self._time, block.lines
        if table.numbers.thousands or table.only or self._footer or (time and time.date_index is not None):
            return None
        delimiter, text = table.dialect.delimiter, "\n".join(lines)
        cells = len(table.body[0].cells)
        found = len(text.split()) if delimiter == BLANKS else text.count(delimiter) + len(lines)
        if found != cells * len(lines) or filled_width(table.dialect.split(lines[0])) > self._widest:
            return None
        if table.numbers.decimal_comma:
            lines = text.replace(",", ".").split("\n")
        converters: Any = {time.index: time.stamps.parse} if time and time.stamps else {}
        try:
            parsed = np.loadtxt(
                lines,
                delimiter=None if delimiter == BLANKS else delimiter,
                usecols=self._used,
                converters=converters or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return (
            self._rows(parsed, np.arange(len(lines)) + block.first_number)
            if len(parsed) == len(lines)
            else None
        )

    def _one_by_one(self, block: Lines) -> Rows | None:
        parsed, numbers = [], []
        for number, line in enumerate(block.lines, block.first_number):
            if is_blank(line) or is_comment(line):
                continue
            cells = self._table.dialect.split(line)
            if not self._table.wants(cells):
                continue
            try:
                row = self._parse(cells)
            except ValueError as error:
                if tuple(map(str.lower, cells)) not in self._title:
                    self._bad_line(number, str(error), block.unfinished or isinstance(error, _NoRowError))
                continue
            if self._footer:
                raise self._error(*self._footer[0])
            parsed.append(row)
            numbers.append(number)
        return self._rows(np.array(parsed), np.array(numbers)) if parsed else None

    def _parse(self, cells: list[str]) -> list[float]:
        table = self._table
        short = len(cells) < table.width if table.regular else len(cells) <= max(self._used)
        if short and (table.regular or len(self._values) > 1):
            raise _NoRowError(
                f"{len(cells)} cells where there should be {max(table.width, max(self._used) + 1)}"
            )
        if (width := filled_width(cells)) > self._widest:
            raise ValueError(f"{width} cells where there should be {self._widest}")
        cells = cells + [""] * (max(self._used) + 1 - len(cells))
        try:
            first = (
                self._parse_time(cells, self._time)
                if self._time
                else table.numbers.parse(cells[self._used[0]])
            )
        except ValueError as error:
            raise _NoRowError(error) from error
        return [first, *(table.numbers.parse(cells[index]) for index in self._used[1:])]

    def _parse_time(self, cells: list[str], time: TimeColumn) -> float:
        cell = cells[time.index]
        if not time.stamps or is_missing(cell):
            return self._table.numbers.parse(cell)
        return time.stamps.parse(cell if time.date_index is None else f"{cells[time.date_index]} {cell}")

    def _bad_line(self, number: int, reason: str, harmless_at_end: bool) -> None:
        if self._options.skip_bad_rows:
            self._skipped.add([number])
            return
        self._footer.append((number, reason))
        if not harmless_at_end or len(self._footer) > MAX_FOOTER_LINES:
            raise self._error(*self._footer[0])

    def _error(self, number: int, reason: str) -> InputError:
        return InputError(
            f"{self._table.name}, line {number}: {reason}; correct or delete the line, "
            "or use `import --skip-bad-rows`"
        )

    def _rows(self, parsed: np.ndarray, lines: np.ndarray) -> Rows:
        if self._time:
            return Rows(parsed[:, 0].copy(), parsed[:, 1:].copy(), lines)
        return Rows(np.zeros(len(parsed)), parsed, lines)


def _tail_length(cell: str) -> int:
    """Characters from the decimal mark on; a whole number's digits count for less than any of those."""
    mark = re.search(r"[.,]", cell)
    return 100 + len(cell) - mark.start() if mark else len(cell.lstrip("+-"))
