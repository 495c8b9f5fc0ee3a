"""What the trained scorer sees: how often and how far the pose turned, over several spans of time."""

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.sleep.epochs import (
    ACTIVE_S,
    BUSY_S,
    OUT_OF_BED,
    SWUNG,
    TURN,
    TURNED,
    WEAR,
    WORN,
    Table,
    bridged,
)

LIVE_AHEAD = 9
BEHIND = 90
LIVE_SPANS = np.array([(0, 0), (1, 1), (4, 0), (10, 0), (30, 0), (BEHIND, 0), (0, 4), (0, LIVE_AHEAD)])
"""Epochs before and after the one that is scored."""
HINDSIGHT_SPANS = np.vstack((LIVE_SPANS, [(0, 30), (0, BEHIND)]))
LONG_SPAN = 30


def features(table: Table, spans: NDArray[np.int_], rows: NDArray[np.intp] | None = None) -> Floats:
    """A row of features for each of `rows`, or for every epoch. Time outside the table counts as waking."""
    # An arm can be busy and still come back to the same pose every half minute.
    waking = (table[:, WEAR] != WORN) | (table[:, ACTIVE_S] >= BUSY_S) | (table[:, OUT_OF_BED] > 0)
    turn = np.full(len(table) + 2 * BEHIND + 1, SWUNG)
    turn[BEHIND + 1 : -BEHIND] = np.maximum(table[:, TURN], SWUNG * waking)
    signals = np.column_stack((turn >= TURNED, np.maximum(turn - TURNED, 0), np.ones_like(turn)))
    signals[BEHIND + 1 : -BEHIND][bridged(table)] = 0
    totals = signals.cumsum(axis=0)
    centres = (np.arange(len(table)) if rows is None else rows)[:, None] + BEHIND
    # A span reaches back across a loss of data, so that the wearer is taken up where they were left.
    counted = totals[:, 2]
    sums = totals[centres + spans[:, 1] + 1] - totals[counted.searchsorted(counted[centres] - spans[:, 0])]
    means = sums[..., :2] / np.maximum(sums[..., 2:], 1)
    # However busy the day was, it weighs no more than time for which there is no record.
    long = spans.sum(axis=1) >= LONG_SPAN
    means[:, long] = np.minimum(means[:, long], SWUNG - TURNED)
    roots: Floats = np.sqrt(means).reshape(len(centres), 2 * len(spans))
    return roots
