"""Acted trials, changed to ask what the recordings alone cannot: another watch, and what came before."""

import numpy as np
from scipy.signal import butter, lfilter

from lab.accuracy.edits import joined, resampled
from wearable2mqtt.algorithms.falls.window import evenly_timed
from wearable2mqtt.algorithms.samples import Floats, Series

MUFFLED_HZ = 5.0
REST_S = 300.0


def muffled(table: Floats) -> Floats:
    """As a heavily filtered watch would give it, at 25 Hz. No imitation for training uses this filter."""
    even = resampled(np.column_stack(evenly_timed(Series(table[:, 0], table[:, 1:]))), 100)
    even[:, 1:] = even[0, 1:] + lfilter(*butter(2, MUFFLED_HZ, fs=100), even[:, 1:] - even[0, 1:], axis=0)
    return resampled(even, 25)


def after_rest(table: Floats) -> Floats:
    """With five still minutes before it, in its first posture."""
    time_s = np.arange(0, REST_S, np.ptp(table[:, 0]) / (len(table) - 1))
    rest = np.median(table[:10, 1:], axis=0) + np.random.default_rng(0).normal(0, 0.004, (len(time_s), 3))
    return joined(np.column_stack([time_s, rest]), table)


def piece(table: Floats, start_s: float, duration_s: float) -> Floats:
    return table[slice(*table[:, 0].searchsorted((start_s, start_s + duration_s)))]
