"""What the trained scorer sees: how often and how far the pose turned, over several spans of time."""

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.sleep.epochs import (
    ACTIVE_S,
    NOT_MEASURED,
    OUT_OF_BED,
    SWUNG,
    TURNED,
    WEAR,
    WORN,
    Table,
    bridged,
    busy_share,
    turning,
)

LIVE_AHEAD = 9
BEHIND = 90
LIVE_SPANS = np.array([(0, 0), (1, 1), (4, 0), (10, 0), (30, 0), (BEHIND, 0), (0, 4), (0, LIVE_AHEAD)])
"""Epochs before and after the one that is scored."""
HINDSIGHT_SPANS = np.vstack((LIVE_SPANS, [(0, 30), (0, BEHIND)]))
LONG_SPAN = 30
WAKING_ACTIVE_S = 10
WAKING = (1, SWUNG - TURNED, WAKING_ACTIVE_S, 1)
"""An epoch of ordinary waking: its share of turned seconds, its swing, its active seconds, and a count."""


def features(
    table: Table, spans: NDArray[np.int_], rows: NDArray[np.intp] | None = None, by_rate: bool = False
) -> Floats:
    """A row of features for each of `rows`, or for every epoch. Time outside the table counts as waking.

    `by_rate` adds columns that are zero for a slow stream, so that a fast one has weights of its own, and
    its small movements count.
    """
    signals = np.tile(np.array(WAKING, float), (len(table) + 2 * BEHIND + 1, 1))
    own = signals[BEHIND + 1 : -BEHIND]
    own[:, :3] = np.column_stack((*turning(table), table[:, ACTIVE_S].clip(0)))
    waking = np.maximum(busy_share(table), (table[:, WEAR] != WORN) | (table[:, OUT_OF_BED] > 0))
    own += waking[:, None] * (WAKING - own)
    own[bridged(table)] = 0
    totals = signals.cumsum(axis=0)
    rows = np.arange(len(table)) if rows is None else rows
    centres = rows[:, None] + BEHIND
    # A span reaches back across a loss of data, so that the wearer is taken up where they were left.
    counted = totals[:, 3]
    sums = totals[centres + spans[:, 1] + 1] - totals[counted.searchsorted(counted[centres] - spans[:, 0])]
    means = sums[..., :3].clip(0) / np.maximum(sums[..., 3:], 1)
    # However busy the day was, it weighs no more than time for which there is no record.
    long = spans.sum(axis=1) >= LONG_SPAN
    means[:, long] = np.minimum(means[:, long], SWUNG - TURNED)
    turns: Floats = np.sqrt(means[..., :2]).reshape(len(rows), 2 * len(spans))
    if not by_rate:
        return turns
    fast = (table[rows, ACTIVE_S] != NOT_MEASURED)[:, None]
    return np.hstack((turns, fast * turns, fast * np.sqrt(np.minimum(means[..., 2], WAKING_ACTIVE_S)), fast))
