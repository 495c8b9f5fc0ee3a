"""What both classifiers are given, and what they answer.

Time is cut into frames of 0.2 s. A classifier takes whole frames of acceleration and judges each one that
has its full context on both sides.
"""

from typing import Protocol

import numpy as np

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

FRAME_CELLS = 5
FRAME_HZ = GRID_HZ // FRAME_CELLS
CONTEXT_FRAMES = 12
CONTEXT_CELLS = CONTEXT_FRAMES * FRAME_CELLS

RESTING, WALKING, RISING, SINKING = CLASSES = range(4)
"""Resting is all that goes nowhere, however busy the hands."""


class Classifier(Protocol):
    def scores(self, acceleration_g: Floats, placement: Placement) -> Floats:
        """A row for each judged frame and a column for each class, on the scale of log-probabilities."""


def padded(acceleration_g: Floats, before: int, after: int) -> Floats:
    """With so many cells of stillness at each end, so that the first and last frames can be judged."""
    if not (before or after):
        return acceleration_g
    first, last = acceleration_g[:FRAME_CELLS].mean(axis=0), acceleration_g[-FRAME_CELLS:].mean(axis=0)
    return np.concatenate((np.tile(first, (before, 1)), acceleration_g, np.tile(last, (after, 1))))
