"""A rate from beat intervals, whether the heart is regular or not."""

from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.samples import Floats

MIN_INTERVALS = 3
ODD_INTERVAL_SHARE = 0.3
MAX_STRAY_SHARE = 0.25
"""So few odd intervals are missed or extra detections. More are the rhythm itself."""
IRREGULAR_CHANGE = 0.12
"""From one interval to the next, as a share of their mean. Breathing sways a heart by less."""
IRREGULAR_QUALITY = 0.3


class Pace(NamedTuple):
    bpm: float
    irregular: bool


def pace_of(intervals_s: Floats) -> Pace | None:
    if len(intervals_s) < MIN_INTERVALS:
        return None
    usual_s = np.sort(intervals_s)[len(intervals_s) // 2]
    regular = np.abs(intervals_s - usual_s) < ODD_INTERVAL_SHARE * usual_s
    changes_s = np.sort(np.abs(np.diff(intervals_s)))
    steady = changes_s[(len(changes_s) - 1) // 2] < IRREGULAR_CHANGE * usual_s
    if steady and np.count_nonzero(~regular) <= MAX_STRAY_SHARE * len(regular):
        return Pace(60 / float(intervals_s[regular].mean()), False)
    # Of an even number, so that long and short ones by turns weigh alike.
    return Pace(60 / float(intervals_s[len(intervals_s) % 2 :].mean()), True)
