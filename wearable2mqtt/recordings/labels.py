"""labels.csv, as people save it, and the examples that it marks in a recording."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.examples import RATES_HZ, Grids, Label, gridded
from wearable2mqtt.algorithms.gestures.movements import MAX_MOVEMENT_S
from wearable2mqtt.algorithms.gestures.options import checked_name
from wearable2mqtt.algorithms.names import LIMBS, Placement, Sensor
from wearable2mqtt.algorithms.samples import Samples, Series
from wearable2mqtt.algorithms.stream import MAX_MAGNITUDE
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.reader import Recording
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.text import Row, detect_encoding, parse_number, read_rows

MAX_LABELS = 5000
MAX_LABEL_S = 2 * MAX_MOVEMENT_S
MAX_SAMPLES = 10_000_000
_HEADINGS = (("start", "begin", "from"), ("end", "stop", "to"), ("label", "name", "gesture"))
_UNITS = ("", "-", "s", "sec", "seconds", "text")
_THOUSANDS = re.compile(r"(?<=\d)(?:[ '](?=\d{3}\b)|,(?=[\d,]*\.\d+$)|\.(?=[\d.]*,\d+$))")
# Another alphabet read as Windows-1252: a run of accents, a name of nothing else, or signs that no name has.
_RARE_SIGNS = b"\x81\x82\x83\x86\x87\x88\x89\x8b\x98\x9b\xa4\xa6\xa8\xac\xaf\xb6\xb8".decode(
    "cp1252", "replace"
)
_NOT_WESTERN = re.compile(rf"[^\0-\x7f]{{3}}|^[^a-zA-Z]*[^\0-\x7f]{{2}}[^a-zA-Z]*$|[{_RARE_SIGNS}]")
_CLOCK_TIME = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)


class Labelled(NamedTuple):
    file: Path
    labels: list[Label]
    placement: Placement
    grids: Grids


def read_labelled(folder: Path, placement: Placement | None = None) -> Labelled:
    """The labels, and the signals of one limb's device: that at `placement`, if the recording has it."""
    recording = Recording(folder)
    file = next((path for path in sorted(folder.iterdir()) if path.name.lower() == "labels.csv"), None)
    if file is None:
        raise InputError(f"{folder}: no labels.csv; it needs a row of start,end,label for each gesture")
    labels = read_labels(file)
    limbs = [limb for limb in LIMBS if {(limb, "acc"), (limb, "ppg")} & recording.streams.keys()]
    if not limbs:
        raise InputError(f"{folder}: gestures need acceleration or PPG from the wrist, arm or finger")
    placement = placement if placement in limbs else limbs[0]
    grids = gridded(_signals(recording, placement))
    return Labelled(file, labels, placement, {sensor: grid for sensor, grid in grids.items() if grid.size})


def read_labels(file: Path) -> list[Label]:
    """Rows in the file's order. A header may name the columns in any order, below a title."""
    rows = [row for row in read_rows(file) if not _is_remark(row)]
    columns, width = [0, 1, 2], 3
    for index, row in enumerate(rows):
        if found := _columns(row):
            columns, rows = found, [later for later in rows[index + 1 :] if later.cells != row.cells]
            width = len(row.cells)
            break
    if len(rows) > MAX_LABELS:
        raise InputError(f"{file}: more than the limit of {MAX_LABELS:,} labels")
    labels, is_unicode = [], _is_unicode(file)
    for row in rows:
        try:
            if any(row.cells[width:]):
                raise InputError(
                    f"more cells than the {width} columns; put quotes around a cell with a comma"
                )
            labels.append(_label(*((row.cells + [""] * width)[column] for column in columns)))
            if not is_unicode and _NOT_WESTERN.search(labels[-1].name):
                raise InputError("the name's text encoding is unclear; save the file as UTF-8")
        except InputError as error:
            raise InputError(f"{file}, line {row.line_number}: {error}") from error
    return labels


def _is_unicode(file: Path) -> bool:
    """Any other file has been read as Windows-1252, which decodes nearly anything."""
    content = b"".join(Source(file).chunks())
    try:
        content.decode(detect_encoding(content))
    except UnicodeDecodeError:
        return False
    return True


def _is_remark(row: Row) -> bool:
    """A comment or a row of units; a spreadsheet's #VALUE! is neither."""
    return row.cells[0].split(" ")[0] == "#" or all(
        cell.strip("[]()").lower() in _UNITS for cell in row.cells
    )


def _columns(row: Row) -> list[int] | None:
    first_words = [re.split(r"[^a-z]", cell.lower())[0] for cell in row.cells]
    found = [next((first_words.index(w) for w in words if w in first_words), -1) for words in _HEADINGS]
    return found if -1 not in found else None


def _label(start: str, end: str, name: str) -> Label:
    start_s, end_s = _seconds(start, "start"), _seconds(end, "end")
    if end_s < start_s:
        raise InputError(f"the end, {end}, is before the start, {start}")
    if end_s - start_s > MAX_LABEL_S:
        raise InputError(
            f"{start} to {end} is longer than the limit of {MAX_LABEL_S:.0f} s; times are in seconds"
        )
    return Label(start_s, end_s, checked_name(name))


def _seconds(cell: str, column: str) -> float:
    if clock := _CLOCK_TIME.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    seconds = parse_number(_THOUSANDS.sub("", cell))
    if seconds is None or not abs(seconds) < MAX_MAGNITUDE:
        raise InputError(f"the {column}, {cell[:40]!r}, is not a time in seconds; rows are start,end,label")
    return seconds


def _signals(recording: Recording, placement: Placement) -> Grids:
    blocks: dict[Sensor, list[Samples]] = {}
    total = 0
    for piece in recording.slices():
        for block in piece.blocks:
            if block.placement == placement and block.sensor in RATES_HZ:
                blocks.setdefault(block.sensor, []).append(block)
                total += len(block.time_s)
        if total > MAX_SAMPLES:
            raise InputError(f"{recording.path}: more than the limit of {MAX_SAMPLES:,} samples for gestures")
    return {sensor: _joined(own) for sensor, own in blocks.items()}


def _joined(blocks: list[Samples]) -> Series:
    """Without the rows that the pipeline would drop too."""
    time_s, values = np.concatenate([b.time_s for b in blocks]), np.concatenate([b.values for b in blocks])
    finite = (np.abs(values) < MAX_MAGNITUDE).all(axis=1) & (np.abs(time_s) < MAX_MAGNITUDE)
    time_s, values = time_s[finite], values[finite]
    forward = time_s >= np.maximum.accumulate(time_s)
    return Series(time_s[forward], values[forward])
