"""Reading a recording folder a block at a time, however long it is."""

import gzip
import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from wearable2mqtt.algorithms.names import PLACEMENTS, SENSORS, Placement, Sensor
from wearable2mqtt.algorithms.samples import Samples, Series
from wearable2mqtt.errors import InputError

ROWS_PER_BLOCK = 20_000
_STREAM_NAME = re.compile(rf"({'|'.join(PLACEMENTS)})\.({'|'.join(SENSORS)})\.csv(\.gz)?", re.IGNORECASE)


class Slice(NamedTuple):
    """Every stream's samples since the last slice, complete up to and including `until_s`."""

    until_s: float
    blocks: list[Samples]


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_dir():
            raise InputError(f"{path}: no such recording folder")
        self.streams: dict[tuple[Placement, Sensor], Path] = {
            (cast(Placement, match[1].lower()), cast(Sensor, match[2].lower())): file
            for file in sorted(path.iterdir())
            if (match := _STREAM_NAME.fullmatch(file.name))
        }
        if not self.streams:
            raise InputError(f"{path}: no stream files; name them like wrist.acc.csv")

    def slices(self, duration_s: float = 300.0) -> Iterator[Slice]:
        """All streams side by side, in slices of at most `duration_s` that skip the gaps."""
        sources = {key: _blocks(file) for key, file in self.streams.items()}
        pending = {key: block for key, source in sources.items() if (block := next(source, None))}
        while pending:
            until_s = min(float(series.time_s[0]) for series in pending.values()) + duration_s
            blocks, last_s = [], -math.inf
            for key, series in list(pending.items()):
                while series.time_s[-1] <= until_s and (more := next(sources[key], None)):
                    series = series.followed_by(more)
                cut = int(series.time_s.searchsorted(until_s, "right"))
                if cut:
                    blocks.append(Samples(*key, *series.rows(0, cut)))
                    last_s = max(last_s, float(series.time_s[cut - 1]))
                pending[key] = series.rows(cut)
                if cut == series.size:
                    del pending[key]
            yield Slice(last_s, blocks)


def _blocks(file: Path) -> Iterator[Series]:
    with gzip.open(file, "rt") if file.suffix == ".gz" else file.open() as lines:
        next(lines, None)
        while rows := list(islice(lines, ROWS_PER_BLOCK)):
            table = np.loadtxt(rows, delimiter=",", ndmin=2)
            yield Series(table[:, 0].copy(), table[:, 1:].copy())
