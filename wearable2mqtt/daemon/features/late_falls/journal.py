"""Impacts that await their verdict, as the bytes of a small file that outlives kill -9."""

import json
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

from wearable2mqtt.algorithms.samples import Samples

FOLDER = "impacts"
_HEAD = struct.Struct("<4sII")
_MARK = b"w2m1"


class Journal(NamedTuple):
    """Times count from `saved_at_s`, which is on the wall clock."""

    saved_at_s: float
    falls: dict[str, Any]
    """The fall detector's snapshot."""
    known_s: list[float]
    blocks: list[Samples]

    def encoded(self) -> bytes:
        shapes = [(block.placement, len(block.time_s)) for block in self.blocks]
        header = json.dumps([self.saved_at_s, self.falls, self.known_s, shapes]).encode()
        rows = (
            np.column_stack([block.time_s, block.values]).astype("<f8").tobytes() for block in self.blocks
        )
        body = b"".join([header, b"\n", *rows])
        return _HEAD.pack(_MARK, len(body), zlib.crc32(body)) + body


def decoded(data: bytes) -> Journal | None:
    """None for one that has been wiped. Raises ValueError for one that is spoilt."""
    if not data.strip(b"\0"):
        return None
    mark, size, checksum = _HEAD.unpack(data[: _HEAD.size].ljust(_HEAD.size))
    body = data[_HEAD.size : _HEAD.size + size]
    if mark != _MARK or zlib.crc32(body) != checksum:
        raise ValueError("its checksum is wrong")
    header, _, packed = body.partition(b"\n")
    saved_at_s, falls, known_s, shapes = json.loads(header)
    tables = np.split(np.frombuffer(packed, "<f8").reshape(-1, 4), np.cumsum([count for _, count in shapes]))
    blocks = [
        Samples(place, "acc", rows[:, 0], rows[:, 1:])
        for (place, _), rows in zip(shapes, tables, strict=False)
    ]
    return Journal(saved_at_s, falls, known_s, blocks)
