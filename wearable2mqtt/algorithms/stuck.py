"""Rows that are no samples: a sensor that has stuck at one value, or at nothing."""

import math

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Series
from wearable2mqtt.algorithms.tape import Tape

JUDGED_AFTER_S = 2.0
"""Longer than any free fall, in which a coarse sensor does read zero."""
STUCK_AFTER_S = 120.0
"""Long enough for a fall just before it to be confirmed."""
WEIGHTLESS_G = 0.05
BEFORE_S, LEAST_SAMPLES_BEFORE = 10.0, 50
MOST_REPEATS_BEFORE = 0.05
LAST_MOMENT_S, LIVELY_RANGE_G = 0.5, 0.1


class StuckGuard:
    """A coarse sensor on a sleeper repeats itself too, but comes to rest first, not in mid-stride."""

    def __init__(self) -> None:
        self.stuck = False
        self._last: list[float] = []
        self._since_s = -math.inf
        """When the value that is being repeated first came."""
        self._patience_s: float | None = None
        """How long that value may last; None until judged."""

    def live_rows(self, block: Series, earlier: Tape) -> NDArray[np.bool_] | None:
        """Which rows of the acceleration to keep; None for all."""
        time_s, values = block
        first, last = values[0].tolist(), values[-1].tolist()
        brief = time_s[-1] - time_s[0] < JUDGED_AFTER_S
        if brief and first != self._last and (len(values) == 1 or last != values[-2].tolist()):
            self.stuck, self._last, self._since_s, self._patience_s = False, last, float(time_s[-1]), None
            return None
        changed = np.r_[first != self._last, (values[1:] != values[:-1]).any(axis=1)]
        starts = np.r_[0, np.flatnonzero(changed[1:]) + 1]
        stops, since_s = np.r_[starts[1:], len(values)], time_s[starts]
        if not changed[0]:
            since_s[0] = self._since_s
        lasts_s, live, patience_s = time_s[stops - 1] - since_s, np.ones(len(values), bool), None
        for run in np.flatnonzero(lasts_s >= JUDGED_AFTER_S).tolist():
            rows = slice(starts[run], stops[run])
            known_s = self._patience_s if run == 0 and not changed[0] else None
            patience_s = known_s or _patience_s(values[starts[run]].tolist(), since_s[run], block, earlier)
            live[rows] = time_s[rows] - since_s[run] < patience_s
        self._patience_s = patience_s if lasts_s[-1] >= JUDGED_AFTER_S else None
        self.stuck, self._last, self._since_s = not live[-1], last, float(since_s[-1])
        return None if live.all() else live


def _patience_s(value: list[float], since_s: float, block: Series, earlier: Tape) -> float:
    if math.hypot(*value) < WEIGHTLESS_G:
        return JUDGED_AFTER_S
    span_s = since_s - BEFORE_S, since_s
    time_s, values = earlier.between(*span_s).followed_by(block.between(*span_s))
    if len(time_s) < LEAST_SAMPLES_BEFORE:
        return math.inf
    repeats = (values[1:] == values[:-1]).all(axis=1).mean()
    lively = np.ptp(values[time_s >= since_s - LAST_MOMENT_S], axis=0).max() > LIVELY_RANGE_G
    return STUCK_AFTER_S if lively and repeats <= MOST_REPEATS_BEFORE else math.inf
