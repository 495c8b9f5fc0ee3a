"""How relaxed a waking wearer is, from how long and how low their motion has been."""

import math
from collections import deque

from wearable2mqtt.algorithms.wear.thresholds import Thresholds

MEMORY_MINUTES = 10
RESTING_SHARE_OF_LOW = 0.1
SCORE_STEP = 5
"""Scores are rounded to this, which keeps their events few."""


class RelaxationMeter:
    def __init__(self) -> None:
        self.low_seconds = 0
        """In the minute under way."""
        self._minutes: deque[float] = deque(maxlen=MEMORY_MINUTES)

    def close_minute(self, variance: float, thresholds: Thresholds) -> int:
        """The score: 0 at the typical high level, 100 after ten minutes at the level of sleep."""
        resting = RESTING_SHARE_OF_LOW * thresholds.low
        level = math.log(max(variance / resting, 1.0)) / math.log(thresholds.typical_high / resting)
        self._minutes.append(min(self.low_seconds / 60, 1.0) * max(1 - level, 0.0))
        self.low_seconds = 0
        return SCORE_STEP * round(100 * sum(self._minutes) / MEMORY_MINUTES / SCORE_STEP)

    def clear(self) -> None:
        self.low_seconds = 0
        self._minutes.clear()
