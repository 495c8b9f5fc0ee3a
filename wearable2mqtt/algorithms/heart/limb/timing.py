"""Where the beats lie, when no single one stands out: every steady way through a window is weighed at once.

This is the forward-backward algorithm, whose state is a beat's cell and the interval that led to it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats

SHORTEST, LONGEST = 0.72, 1.4
"""The intervals that are considered, in periods."""
USUAL_SPREAD = 0.08
SURPRISE_CHANCE = 0.02


class Rhythm(NamedTuple):
    spread: float
    """Of the next interval, in periods."""
    persistence: float
    """How much of one interval's departure from the period the next one keeps."""


class Timing(NamedTuple):
    beats: Floats
    """The chance of a beat in each cell."""
    period: float
    """The mean interval, in cells."""
    gain: float
    """The log odds of a pulse against noise that the newest cells have added. Noise makes it negative."""


class _Chain(NamedTuple):
    intervals: NDArray[np.intp]
    transitions: Floats
    start: Floats
    earlier: NDArray[np.intp]
    later: NDArray[np.intp]
    pending: Floats


@lru_cache(maxsize=8)
def _chain(period: float, rhythm: Rhythm) -> _Chain:
    intervals = np.arange(int(SHORTEST * period), int(LONGEST * period) + 1)
    expected = period + rhythm.persistence * (intervals[:, None] - period)
    errors = np.square((intervals - expected) / (rhythm.spread * period))
    transitions = np.exp(-errors / 2) + SURPRISE_CHANCE * np.exp(-errors / 18)
    start = np.exp(-0.5 * np.square((intervals / period - 1) / USUAL_SPREAD))
    block, columns, reach = np.arange(intervals[0])[:, None], np.arange(len(intervals)), intervals[-1]
    return _Chain(
        intervals,
        transitions / transitions.sum(axis=1, keepdims=True),
        start / (start @ intervals),
        (reach + block - intervals) * len(intervals) + columns,
        (block + intervals) * len(intervals) + columns,
        1.0 * (np.arange(reach)[:, None] + intervals >= reach),
    )


def timing(log_odds: Floats, new_cells: int, period: float, rhythm: Rhythm) -> Timing:
    """`log_odds` is of a beat in each cell, taken alone."""
    chain = _chain(round(2 * period) / 2, rhythm)
    odds, cells, kinds = np.exp(log_odds)[:, None], len(log_odds), len(chain.intervals)
    # No two beats fit in a block of the shortest interval, so a whole block is one step.
    block, reach = int(chain.intervals[0]), int(chain.intervals[-1])
    forward, onward = np.empty((cells, kinds)), np.empty((reach + cells, kinds))
    onward[:reach] = chain.start
    for first in range(0, cells, block):
        stop = min(first + block, cells)
        forward[first:stop] = onward[first:].take(chain.earlier[: stop - first]) * odds[first:stop]
        onward[reach + first : reach + stop] = forward[first:stop] @ chain.transitions
    backward, rest = np.empty((cells, kinds)), np.ones((cells + reach, kinds))
    for stop in range(cells, 0, -block):
        first = max(stop - block, 0)
        backward[first:stop] = rest[first:].take(chain.later[: stop - first]) @ chain.transitions.T
        rest[first:stop] = backward[first:stop] * odds[first:stop]
    total, before = (np.vdot(onward[end : end + reach], chain.pending) for end in (cells, cells - new_cells))
    chances = forward * backward / total
    counts = chances.sum(axis=0)
    return Timing(
        chances.sum(axis=1), float(counts @ chain.intervals / counts.sum()), math.log(total / before)
    )
