"""Thirty seconds of one sensor in a few whole numbers, and a table of them that fits a snapshot."""

import base64
import math
import zlib
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.stream import Second
from wearable2mqtt.algorithms.wear.thresholds import G_SQUARED

EPOCH_S = 30
PER_MINUTE = 60 // EPOCH_S
MISSING, DOFFED, WORN = 0, 1, 2
NOT_MEASURED = -1
BRIDGED_EPOCHS = 240 * PER_MINUTE

ACTIVE_G2 = 0.06 / G_SQUARED
ACTIVE_SHIFT_G = 0.05
"""Both lie above the flicker of an 8-bit sensor, so that every device counts alike."""
MIN_DENSE_SAMPLES = 90
STEPS_PER_DOUBLING = 4

Table = NDArray[np.int16]
"""A row for each epoch, with the columns of `Epoch`."""
Flags = NDArray[np.bool_]


class Epoch(NamedTuple):
    wear: int = MISSING
    turn: int = 0
    """The angle to the pose of the epoch before, as a `level`."""
    minute_turn: int = 0
    """The same, to the pose of a minute before."""
    active_s: int = NOT_MEASURED
    """Not measured where the stream is too slow."""
    counts: int = NOT_MEASURED
    heart_rate_bpm: int = 0
    out_of_bed: int = 0
    """Walking, or down after a fall."""
    turned_s: int = NOT_MEASURED
    """For how many seconds the pose was turned from that of an epoch before.

    `turn` sees one of these seconds, and so depends on where the epoch happens to end.
    """
    swing: int = NOT_MEASURED
    """How far, in levels beyond `TURNED`, summed over those seconds."""
    busy_s: int = NOT_MEASURED
    """How many of its seconds ended a minute that was two thirds active."""


WEAR, TURN, MINUTE_TURN, ACTIVE_S, COUNTS, HEART_RATE, OUT_OF_BED, TURNED_S, SWING, BUSY = range(
    len(Epoch._fields)
)


def level(value: float) -> int:
    """A coarse logarithm."""
    return round(STEPS_PER_DOUBLING * math.log2(1 + value))


TURNED = level(3.0)
"""A smaller angle may be noise."""
SWUNG = level(20.0)
BUSY_S = 20


def moved(table: Table) -> Flags:
    flags: Flags = (table[:, TURN] >= TURNED) | (table[:, ACTIVE_S] > 1)
    return flags


def turning(table: Table) -> tuple[Floats, Floats]:
    """For each epoch, the share of its seconds that were turned, and their mean swing."""
    table = _widened(table)
    by_second = table[:, TURNED_S] != NOT_MEASURED
    return (
        np.where(by_second, table[:, TURNED_S] / EPOCH_S, table[:, TURN] >= TURNED),
        np.where(by_second, table[:, SWING] / EPOCH_S, np.maximum(table[:, TURN] - TURNED, 0)),
    )


def busy_share(table: Table) -> Floats:
    """For each epoch, from 0 to 1. An arm can be busy and still come back to one pose every half minute."""
    table = _widened(table)
    return np.where(table[:, BUSY] == NOT_MEASURED, table[:, ACTIVE_S] >= BUSY_S, table[:, BUSY] / EPOCH_S)


def _widened(table: Table) -> Table:
    """The first snapshot format has fewer columns."""
    lacking = len(Epoch._fields) - table.shape[1]
    return np.pad(table, ((0, 0), (0, lacking)), constant_values=NOT_MEASURED) if lacking else table


def in_bed(table: Table) -> Flags:
    """The only epochs that can be sleep, whatever a scorer says."""
    flags: Flags = (table[:, WEAR] == WORN) & (table[:, OUT_OF_BED] == 0)
    return flags


def bridged(table: Table) -> Flags:
    """Lost data, which scorers skip. More than four hours of it counts as waking, like doffed time."""
    index = np.arange(len(table))
    last_worn = np.maximum.accumulate(np.where(table[:, WEAR] == WORN, index, -BRIDGED_EPOCHS - 1))
    flags: Flags = (table[:, WEAR] == MISSING) & (index - last_worn <= BRIDGED_EPOCHS)
    return flags


def up_and_about(table: Table) -> Flags:
    """Epochs with more movement than anyone makes for long in bed."""
    slow = table[:, ACTIVE_S] == NOT_MEASURED
    busy = np.where(slow, table[:, MINUTE_TURN] >= SWUNG, table[:, ACTIVE_S] >= BUSY_S)
    flags: Flags = (busy | (table[:, OUT_OF_BED] > 0)) & (table[:, WEAR] == WORN)
    return flags


def _angle_deg(first: list[float], second: list[float]) -> float:
    lengths = math.hypot(*first) * math.hypot(*second)
    cosine = sum(a * b for a, b in zip(first, second, strict=True)) / lengths if lengths else 1.0
    return math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))


class MovementTally:
    """Gathers one sensor's seconds into epochs."""

    def __init__(self) -> None:
        self._pose: list[float] | None = None
        self._earlier_poses: list[list[float]] = []
        self._each_second: deque[list[float]] = deque(maxlen=2 * EPOCH_S)
        self._actives = 0
        """A bit for each second of the last minute."""
        self._samples = self._active_s = self._busy_s = 0

    def add(self, second: Second) -> bool:
        """Tells whether the wearer moved in it."""
        shift_g = math.dist(second.mean, self._pose or second.mean)
        active = second.variance > ACTIVE_G2 or shift_g > ACTIVE_SHIFT_G
        self._samples += second.samples
        self._active_s += active
        self._actives |= active
        self._pose = second.mean
        return active

    def tick(self) -> None:
        """After every second, with or without samples."""
        self._busy_s += self._actives.bit_count() >= 2 * BUSY_S
        self._actives = (self._actives << 1) % 2 ** (2 * EPOCH_S)
        if self._pose is not None:
            self._each_second.extend([self._pose] * (1 if self._each_second else 2 * EPOCH_S))

    def close(self) -> Epoch:
        if self._pose is None:
            return Epoch()
        earlier = self._earlier_poses or [self._pose]
        epoch = Epoch(
            WORN,
            level(_angle_deg(earlier[-1], self._pose)),
            level(_angle_deg(earlier[0], self._pose)),
            self._active_s if self._samples >= MIN_DENSE_SAMPLES else NOT_MEASURED,
        )
        if self._each_second:
            before, after = np.array(self._each_second).reshape(2, EPOCH_S, -1)
            lengths = np.sqrt(np.square(before).sum(axis=1) * np.square(after).sum(axis=1))
            cosines = np.divide((before * after).sum(axis=1), lengths, np.ones(EPOCH_S), where=lengths > 0)
            levels = (STEPS_PER_DOUBLING * np.log2(1 + np.degrees(np.arccos(cosines.clip(-1, 1))))).round()
            beyond = levels[levels >= TURNED] - TURNED
            epoch = epoch._replace(
                turned_s=len(beyond), swing=int(beyond.sum()), busy_s=min(self._busy_s, EPOCH_S)
            )
        self._earlier_poses = [earlier[-1], self._pose]
        self._samples = self._active_s = self._busy_s = 0
        return epoch


class EpochLog:
    """Consecutive epochs up to `end_s`."""

    def __init__(self, end_s: float, table: Table | None = None) -> None:
        self.end_s = end_s
        self.table: Table = np.empty((0, len(Epoch._fields)), np.int16) if table is None else _widened(table)

    @property
    def start_s(self) -> float:
        return self.end_s - EPOCH_S * len(self.table)

    def time_of(self, index: int) -> float:
        return self.start_s + EPOCH_S * index

    def index_of(self, time_s: float) -> int:
        return min(max(round((time_s - self.start_s) / EPOCH_S), 0), len(self.table))

    def append(self, epoch: Epoch) -> None:
        self.table = np.concatenate((self.table, np.array([epoch], np.int16)))
        self.end_s += EPOCH_S

    def forget_before(self, time_s: float) -> None:
        """Whole minutes only, so that the rows go on pairing up into the same minutes."""
        self.table = self.table[self.index_of(time_s) // PER_MINUTE * PER_MINUTE :]

    def packed(self) -> str:
        # Column by column, with the mostly empty high bytes apart: a night comes to a few kB.
        planes = np.ascontiguousarray(self.table, "<i2").view(np.uint8).T
        return base64.b64encode(zlib.compress(planes.tobytes())).decode()

    @classmethod
    def unpacked(cls, text: str, end_s: float, columns: int = len(Epoch._fields)) -> "EpochLog":
        planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
        return cls(end_s, planes.reshape(2 * columns, -1).T.copy().view("<i2"))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first index of each run of True, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
