"""Movesense's JSON logs: packets with one timestamp in milliseconds and arrays of samples."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.scaling import opening_rows, scaled_acceleration
from wearable2mqtt.recordings.formats.timing import spread
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.text import read_text
from wearable2mqtt.recordings.track import NoSamplesError, Rows, Track

MAX_CHARS_BETWEEN_PACKETS = 1 << 20

_UNITS: dict[Sensor, str] = {"acc": "m/s2", "gyro": "deg/s"}
_PACKET = re.compile(r"\{(?:[^{}]*+\{[^{}]*+\})++[^{}]*+\}")
"""An object that holds only flat objects. Finding these lets a log of any length be read in pieces."""


def is_json(path: Path) -> bool:
    return bool(re.match(r'[\s\ufeff]*(\{\s*["}]|\[\s*[\[\]{])', next(read_text(Source(path)), "")))


def movesense_tracks(path: Path, options: ImportOptions) -> list[Track]:
    opening = next(read_text(Source(path))).lower()
    tracks = []
    for sensor, unit in _UNITS.items():
        if f'"array{sensor}"' not in opening or options.sensor not in (None, sensor):
            continue
        track = Track(kind=sensor, source=Source(path), rows=partial(_rows, sensor), first_s=0.0, unit=unit)
        if first := next(opening_rows(track), None):
            track = replace(track, first_s=float(first.time_s[0]), skip_bad_rows=options.skip_bad_rows)
            tracks.append(scaled_acceleration(track, first, options) if sensor == "acc" else track)
    if not tracks:
        raise NoSamplesError(
            f"{path}: of JSON files, only Movesense logs with ArrayAcc or ArrayGyro are read; export as CSV"
        )
    return tracks


def _rows(sensor: Sensor, source: Source, warn: Warn) -> Iterator[Rows]:
    return spread(_packets(f"array{sensor}", source, warn), source.name)


def _packets(key: str, source: Source, warn: Warn) -> Iterator[Rows]:
    rest, line = "", 1
    for text in read_text(source):
        text, done = rest + text, 0
        table: list[list[float]] = []
        for match in _PACKET.finditer(text):
            line += text.count("\n", done, match.start())
            if key in text[done : match.start()].lower():
                raise _damaged(source, line)
            try:
                table += [[*row, line] for row in _samples(match[0], key)]
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
                raise _damaged(source, line) from error
            line, done = line + match[0].count("\n"), match.end()
        rest = text[done:]
        if len(rest) > MAX_CHARS_BETWEEN_PACKETS:
            raise InputError(
                f"{source.name}, line {line}: no packet within the limit of {MAX_CHARS_BETWEEN_PACKETS:,} "
                "characters"
            )
        if table:
            rows = np.array(table)
            yield Rows(rows[:, 0] / 1000, rows[:, 1:4], rows[:, 4].astype(np.int64))
    if "{" in rest or source.cut_off:
        warn(f"{source.name}: the last packet is cut off and was left out")


def _damaged(source: Source, line: int) -> InputError:
    return InputError(
        f"{source.name}, line {line}: a packet is damaged, or lacks its Timestamp, x, y or z; export it again"
    )


def _samples(text: str, key: str) -> list[list[float]]:
    packet: dict[str, Any] = json.loads(text.lower().replace("nan", "NaN"))
    return [
        [
            float(packet["timestamp"]),
            *(np.nan if sample[axis] is None else float(sample[axis]) for axis in "xyz"),
        ]
        for sample in packet.get(key) or []
    ]
