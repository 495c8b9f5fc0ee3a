"""The shape of a delimited file: its title lines, its header, and where its rows begin."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse, islice, takewhile, zip_longest

from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.cells import Numbers, detect_numbers, is_missing, is_value
from wearable2mqtt.recordings.formats.headers import is_unit, read_header
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.text import BLANKS, Dialect, Row, detect_dialect, is_blank, read_lines
from wearable2mqtt.recordings.track import EmptyFileError

OPENING_ROWS = 400
MAX_OPENING_LINES = 5000
MAX_HEADER_ROWS = 4
MAX_COLUMNS = 1000
SHAPE_ROWS = 20


@dataclass(frozen=True)
class Table:
    name: str
    dialect: Dialect
    numbers: Numbers
    title: list[str]
    """Every line above the rows, the header included."""
    header: list[str]
    """Empty if there is none."""
    body: list[Row]
    """The first rows."""
    width: int
    """Cells in most rows, up to the last that is filled."""
    regular: bool
    """Nearly all rows have that width."""
    only: tuple[int, str] | None = None
    """A column, and the lower-case text in it that marks the rows to read."""

    def wants(self, cells: list[str]) -> bool:
        return not self.only or (self.only[0] < len(cells) and cells[self.only[0]].lower() == self.only[1])

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return list(zip_longest(*(row.cells[:MAX_COLUMNS] for row in self.body), fillvalue=""))

    def cells(self, index: int) -> tuple[str, ...]:
        return self._columns[index] if index < len(self._columns) else ("",) * len(self.body)

    def example(self, index: int) -> str:
        return next(filterfalse(is_missing, self.cells(index)), "")

    def holds_values(self, index: int) -> bool:
        filled = list(islice(filterfalse(is_missing, self.cells(index)), SHAPE_ROWS))
        return 2 * sum(map(is_value, filled)) > len(filled)


def filled_width(cells: list[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    if start.startswith(";") and start.count(";") == 1 and start[1:2].isalpha():
        return True
    return start.startswith(("#", "//")) and not is_missing(re.split(r'[\s,;|"]', start, maxsplit=1)[0])


def read_table(source: Source) -> Table:
    lines = _opening(source)
    if _is_only_a_header([line for _, line in lines]):
        raise EmptyFileError(f"{source.name}: holds no samples")
    later = lines[len(lines) // 2 :][-2 * SHAPE_ROWS :] if len(lines) > 2 * MAX_HEADER_ROWS else lines
    dialect = detect_dialect([line for _, line in later])
    rows = [Row(number, dialect.split(line)) for number, line in lines]
    comments = {number for number, line in lines if is_comment(line)}
    start, needed = _first_data_row(rows, comments, source.name)
    body = [row for row in rows[start:] if row.line_number not in comments]
    width, agreeing = Counter(filled_width(row.cells) for row in body).most_common(1)[0]
    if width > MAX_COLUMNS:
        raise InputError(
            f"{source.name}: more than the limit of {MAX_COLUMNS:,} columns; put each sample in a row"
        )
    above = [line for _, line in lines[:start]]
    header = _header([_names(line, dialect, width) for line in above[-MAX_HEADER_ROWS:]], needed)
    numbers = detect_numbers(zip_longest(*(row.cells[:width] for row in body), fillvalue=""))
    return Table(source.name, dialect, numbers, above, header, body, width, agreeing >= 0.9 * len(body))


def _opening(source: Source) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = []
    for block in read_lines(source):
        for number, line in enumerate(block.lines, block.first_number):
            if not is_blank(line):
                found.append((number, line))
            if len(found) == OPENING_ROWS or (number > MAX_OPENING_LINES and len(found) > 1):
                return found
            if number > MAX_OPENING_LINES:
                raise InputError(f"{source.name}: no samples within the limit of {MAX_OPENING_LINES:,} lines")
    return found


def _first_data_row(rows: list[Row], comments: set[int], name: str) -> tuple[int, int]:
    """Where rows shaped like the later ones begin, and how many cells a header must have to cover them."""
    later = [row.cells for row in rows[len(rows) // 2 :] if row.line_number not in comments][-SHAPE_ROWS:]
    later = [cells for cells in later if any(map(is_value, cells[:MAX_COLUMNS]))]
    numeric = [
        index
        for index, cells in enumerate(zip_longest(*(cells[:MAX_COLUMNS] for cells in later), fillvalue=""))
        if sum(map(is_value, cells)) > sum(not is_missing(cell) for cell in cells) / 2
    ]
    least = sorted(sum(is_value(cells[i]) for i in numeric if i < len(cells)) for cells in later)
    usual = least[len(least) // 2] if least else 0

    def is_data(row: Row) -> bool:
        cells = [row.cells[index] for index in numeric if index < len(row.cells)]
        values, words = sum(map(is_value, cells)), sum(not (is_value(c) or is_missing(c)) for c in cells)
        return values > words or (values == words > 0 and is_value(row.cells[0]))

    def is_full(row: Row) -> bool:
        return is_data(row) and 2 * filled_width(row.cells) > usual

    for start in range(len(rows)):
        following = [row for row in rows[start : start + 5] if row.line_number not in comments]
        if rows[start].line_number in comments or not is_full(rows[start]):
            continue
        if 2 * sum(map(is_data, following)) >= len(following) and not any(
            map(_names_columns, following[1:2])
        ):
            return _up_to_header(rows, start), min(usual, 3)
    if len(rows) > MAX_HEADER_ROWS:
        raise InputError(
            f"{name}: no rows of numbers in its first {rows[-1].line_number} lines; is it a table of samples?"
        )
    raise EmptyFileError(f"{name}: holds no samples")


def _up_to_header(rows: list[Row], start: int) -> int:
    """Flawed rows between the header and the first sound one are rows too, and not a title."""
    for above in reversed(range(start)):
        cells = rows[above].cells
        if _names_columns(rows[above]):
            return above + 1
        if (
            len(cells) != len(rows[start].cells)
            or any(map(is_unit, cells))
            or not re.search(r"\d", "".join(cells))
        ):
            break
    return start


def _is_only_a_header(lines: list[str]) -> bool:
    if not lines or any(re.match(r'[\s"]*[-+]?\d', line) for line in lines):
        return not lines
    cells = detect_dialect(lines[-1:]).split(lines[-1])
    return _recognised(cells) > 1 and _names_columns(Row(0, cells))


def _names_columns(row: Row) -> bool:
    return not any(map(is_value, row.cells)) and _recognised(row.cells) > 0


def _names(line: str, dialect: Dialect, width: int) -> list[str]:
    line = re.sub(r"^\s*(#|//|%|;Headers,)+\s*", "", line)
    if dialect.delimiter != BLANKS or len(dialect.split(line)) == width:
        return dialect.split(line)
    if len(spaced := re.split(r"\s{2,}", line.strip())) == width:
        return spaced
    return re.findall(r"(?:\S+ (?=timestamp))?\S+(?: \d+\b)?(?: [\[(][^\])]*[\])])?", line, re.IGNORECASE)


def _recognised(cells: list[str]) -> int:
    columns = [read_header(index, cell) for index, cell in enumerate(cells[:MAX_COLUMNS])]
    return sum(bool(column.quantity or column.axis) for column in columns)


def _header(candidates: list[list[str]], needed: int) -> list[str]:
    """The row that names most columns, with the units of a row below it."""
    wide = [cells for cells in candidates if filled_width(cells) >= needed]
    # Names above a row of values belong to a summary of the file, not to its columns.
    candidates = [*takewhile(lambda cells: 2 * sum(map(is_value, cells)) < filled_width(cells), wide[::-1])][
        ::-1
    ]
    if not candidates:
        return []
    units = candidates[-1]
    if len(candidates) > 1 and 2 * sum(map(is_unit, units)) >= sum(map(bool, units)):
        names = max(reversed(candidates[:-1]), key=_recognised)
        if _recognised(names) >= _recognised(units):
            return [
                f"{name} [{unit}]" if is_unit(unit) else name
                for name, unit in zip_longest(names, units, fillvalue="")
            ]
    names = max(reversed(candidates), key=_recognised)
    return names[: filled_width(names)]
