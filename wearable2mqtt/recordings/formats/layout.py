"""Which of a table's columns belong to which sensor."""

import math
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import filterfalse, pairwise

from wearable2mqtt.algorithms.names import SENSORS, Sensor
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.cells import is_missing
from wearable2mqtt.recordings.formats.headers import Column, Quantity, read_header
from wearable2mqtt.recordings.formats.table import Table
from wearable2mqtt.recordings.formats.times import looks_like_time
from wearable2mqtt.recordings.formats.units import TIME_UNITS
from wearable2mqtt.recordings.options import Warn
from wearable2mqtt.recordings.track import NoSamplesError

MAX_PPG_CHANNELS = 16
MAX_INTERLEAVED = 8
FEW_TURNS = 3
NAME_THE_COLUMNS = "name them with `import --columns`, such as time,-,acc_x,acc_y,acc_z"


@dataclass(frozen=True)
class Group:
    """The columns of one sensor. With no quantity, three axes that the samples must explain."""

    quantity: Quantity | None
    columns: list[Column]

    @property
    def indices(self) -> list[int]:
        return [column.index for column in self.columns]


def read_columns(table: Table) -> list[Column]:
    if table.header and table.width > len(table.header):
        raise InputError(
            f"{table.name}, line {table.body[0].line_number}: {table.width} cells under {len(table.header)} "
            "names; "
            "if commas are both separator and decimal mark, save it with semicolons, "
            f"or else {NAME_THE_COLUMNS}"
        )
    columns = [read_header(index, name) for index, name in enumerate(table.header or [""] * table.width)]
    if not table.header:
        steps = {column.index: step for column in columns[:-1] if (step := _rise_a_row(table, column.index))}
        if steps:
            # A column that only numbers the rows is the last resort.
            index = min(steps, key=lambda index: steps[index] == 1)
            columns[index] = Column(index, "", "time")
    elif not any(column.quantity == "time" for column in columns):
        # In any language, what rises and is in seconds is the time.
        for column in columns:
            if column.quantity is None and column.unit in TIME_UNITS and _rise_a_row(table, column.index):
                columns[column.index] = replace(column, quantity="time")
    return columns


def _rise_a_row(table: Table, index: int) -> float:
    """Zero unless the column rises steadily."""
    values = []
    for cell in filterfalse(is_missing, table.cells(index)[:-1]):
        with suppress(ValueError):
            values.append(table.numbers.parse(cell))
    if len(values) < 2 or sum(b < a for a, b in pairwise(values)) > len(values) / 50:
        return 0.0
    return max((values[-1] - values[0]) / (len(values) - 1), 0.0)


def refuse_interleaved(table: Table, columns: list[Column]) -> None:
    """Rows of several sensors or devices in turn would pass for one very noisy sensor."""
    for column in (column for column in columns if column.quantity is None and not column.axis):
        heading = table.header[column.index] if table.header else ""
        cells = [cell for cell in table.cells(column.index) if not (is_missing(cell) or cell == heading)]
        counts = Counter(cells)
        # What stands only once is a footer, or was cut off.
        names = [cell for cell in cells if counts[cell] > 1]
        turns = sum(a != b for a, b in pairwise(names))
        if len(counts) <= MAX_INTERLEAVED and turns > _harmless_turns(table, column):
            raise InputError(
                f"{table.name}: its rows take turns between {', '.join(sorted({n[:30] for n in names}))}; "
                "choose one with `import --only`"
            )


def _harmless_turns(table: Table, column: Column) -> float:
    """How often a column may change before it is taken to say whose row it is."""
    if re.fullmatch(r"(sensor|device|node|imu) ?(id|type|name|no|nr|number|index)?", column.name):
        return 0
    if table.holds_values(column.index):
        return FEW_TURNS if column.name in ("id", "type", "tag") else math.inf
    if re.search("sensor|device|type|tag|name|^id$|^$", column.name):
        return FEW_TURNS
    return max(len(table.body) / 2, FEW_TURNS)


def only_rows_of(table: Table, label: str) -> Table:
    """The label counts in one column alone, or a sample of 1 would pass for device 1."""
    label = label.lower()
    holding = [index for index in range(table.width) if label in map(str.lower, table.cells(index))]
    if not holding:
        encoding = "" if label.isascii() else ", or save the file as UTF-8"
        raise InputError(f"{table.name}: none of the first rows has a cell {label!r}; check --only{encoding}")
    chosen = replace(table, only=(min(holding, key=lambda index: len(set(table.cells(index)))), label))
    return replace(chosen, body=[row for row in table.body if chosen.wants(row.cells)], regular=False)


def find_groups(
    table: Table, columns: list[Column], sensor: Sensor | None, hint: Quantity | None, warn: Warn
) -> list[Group]:
    """`sensor` is what the user asks for; `hint`, what the file's name suggests."""
    usable = [c for c in columns if c.quantity != "time" and _is_meant_as_numbers(table, c)]
    usable = [c for c in usable if not looks_like_time(table.example(c.index))]
    named = _vectors(usable) + _pulses(usable, sensor or hint)
    groups = [group for group in named if group.quantity != "other"]
    if sensor:
        wanted = {"acc": ("acc", "linear", "gravity")}.get(sensor, (sensor,))
        groups = [g for g in groups if g.quantity in wanted] or [
            Group(sensor, g.columns)
            for g in groups
            if g.quantity is None and sensor in ("acc", "gyro", "ppg")
        ]
    if not groups and (sensor or not named):
        groups = _by_position(table, columns, usable, sensor or hint, warn)
    if not sensor:
        groups = _explained(groups, hint)
    if not groups:
        names = ", ".join(name[:30] for name in table.header[:12]) or "unnamed"
        raise NoSamplesError(
            f"{table.name}: found no {sensor or 'acceleration, gyroscope, PPG or heart'} columns ({names}); "
            f"{NAME_THE_COLUMNS}"
        )
    return groups


def _is_meant_as_numbers(table: Table, column: Column) -> bool:
    """A named column stays in even if its numbers are misspelled, so that the error points at them."""
    named = column.axis or column.quantity in SENSORS
    return table.holds_values(column.index) or bool(named and re.search(r"\d", table.example(column.index)))


def _vectors(columns: list[Column]) -> list[Group]:
    axes: dict[tuple[str, str, int], dict[str, Column]] = defaultdict(dict)
    for column in (column for column in columns if column.axis):
        repeat = 0
        while column.axis in axes[column.name, column.unit, repeat]:
            repeat += 1
        axes[column.name, column.unit, repeat][column.axis] = column
    return [Group(xyz["x"].quantity, [xyz[axis] for axis in "xyz"]) for xyz in axes.values() if len(xyz) == 3]


def _pulses(columns: list[Column], expected: Quantity | None) -> list[Group]:
    quantities = {column.quantity for column in columns}
    optical = expected == "ppg" or any(column.name == "ambient" for column in columns)
    known = []
    for column in columns:
        if column.quantity is None and optical and re.fullmatch(r"(channel|ch) ?\d+", column.name):
            column = replace(column, quantity="ppg")
        if column.name == "average" and "rr" in quantities:
            column = replace(column, quantity="hr")
        known.append(column)
    found = {name: [c for c in known if c.quantity == name] for name in ("ppg", "hr", "rr")}
    found["ppg"].sort(key=lambda column: (len(column.name), column.name))
    groups = [
        Group("ppg", found["ppg"][:MAX_PPG_CHANNELS]),
        Group("hr", found["hr"][:1]),
        Group("rr", found["rr"][:1]),
    ]
    return [group for group in groups if group.columns]


def _by_position(
    table: Table, columns: list[Column], usable: list[Column], expected: Quantity | None, warn: Warn
) -> list[Group]:
    """Columns whose names say nothing: those that follow the time."""
    after = next((column.index for column in columns if column.quantity == "time"), -1)
    unnamed = [c for c in usable if c.quantity is None and not c.axis and (table.header or c.index > after)]
    if expected in ("hr", "rr"):
        unnamed = [column for column in unnamed if column.name == "value"] or unnamed
    needed = {"hr": 1, "rr": 1, "ppg": min(len(unnamed), MAX_PPG_CHANNELS)}.get(expected or "", 3)
    if not unnamed or len(unnamed) < needed or (table.header and len(unnamed) > needed):
        return []
    chosen = unnamed[:needed]
    described = any("geneactiv" in line.lower() for line in table.title)
    if (len(unnamed) > needed or (table.header and needed == 3)) and not described:
        places = ", ".join(str(column.index + 1) for column in chosen)
        warn(
            f"{table.name}: only columns {places} were read, going by their place; to change that, "
            f"{NAME_THE_COLUMNS}"
        )
    return [Group(expected if expected in SENSORS else None, chosen)]


def _explained(groups: list[Group], hint: Quantity | None) -> list[Group]:
    """Plain x, y and z are what the file's name says, and gx beside ax is a gyroscope."""
    has_acc = any(group.quantity in ("acc", "linear") for group in groups)
    explained = []
    for group in groups:
        if group.quantity is None and has_acc:
            group = Group("gyro" if group.columns[0].name in ("g", "r", "rot") else "other", group.columns)
        elif (group.quantity is None and hint in ("gyro", "gravity", "other")) or (
            group.quantity == "acc" and hint in ("gravity", "other") and not group.columns[0].name
        ):
            group = Group(hint, group.columns)
        if group.quantity != "other":
            explained.append(group)
    return explained
