"""Seeing that an accelerometer has reached the end of its range."""

import numpy as np

from wearable2mqtt.algorithms.stream import Stream

NARROWEST_RANGE_G = 1.9
MIN_CLIPPED_SAMPLES = 3
LIMIT_TOLERANCE = 1e-4


def clips(stream: Stream, now_s: float) -> bool:
    """Whether the last second's samples pile up at an axis's extreme, which no free peak does."""
    second = stream.last_second()
    if second is None or second.highest_norm < NARROWEST_RANGE_G:
        return False
    sizes = np.abs(stream.raw(now_s - 1).values)
    limits = np.maximum(sizes.max(axis=0, initial=0.0) * (1 - LIMIT_TOLERANCE), NARROWEST_RANGE_G)
    return bool(((sizes >= limits).sum(axis=0) >= MIN_CLIPPED_SAMPLES).any())
