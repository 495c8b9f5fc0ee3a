"""How a second chest sensor's clock and axes relate to the first's, from the movement that both feel."""

from collections import deque

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.heart.scg.matching import similarity, vertex
from wearable2mqtt.algorithms.heart.scg.vibration import RATE_HZ, Band, band_passed, cells
from wearable2mqtt.algorithms.resampling import interpolated
from wearable2mqtt.algorithms.samples import Floats, Series

MAX_OFFSET_S = 1.0
MIN_OVERLAP_S = 2.5
MOVEMENT_BAND = Band(2.0, 20.0)
MIN_LIKENESS = 0.7
SAME_OFFSET = cells(0.03)
STEP_AMBIGUITY = 0.03
"""One step is much like the next, so the known offset stands unless another fits better by this much."""
OFFSETS_KEPT = 60
MIN_DRIFT_SPAN_S = 10.0
MAX_DRIFT = 0.02
GRAVITY_WEIGHT = 0.01
"""Gravity settles the rotation only where the movement leaves it open: a sensor's bias bends it."""


class Alignment:
    def __init__(self) -> None:
        self.rotation: Floats = np.eye(3)
        """Rows of the far sensor, times this, are in the near sensor's axes."""
        self.drift = 0.0
        """Seconds that the far clock gains each second."""
        self._offsets: deque[tuple[float, float]] = deque(maxlen=OFFSETS_KEPT)
        self._anchor_s = self._anchor_offset_s = 0.0

    @property
    def known(self) -> bool:
        return bool(self._offsets)

    def offset_s(self, time_s: float) -> float:
        """How much later the far sensor times what the near one felt at `time_s`."""
        return self._anchor_offset_s + self.drift * (time_s - self._anchor_s)

    def paired(self, near: Series, far: Series) -> tuple[Series, Floats]:
        """The near rows that the far sensor covers, and its own readings at those moments."""
        far_time_s = near.time_s + self._anchor_offset_s + self.drift * (near.time_s - self._anchor_s)
        first, stop = far_time_s.searchsorted(far.time_s[[0, -1]]).tolist()
        return near.rows(first, stop), interpolated(far, far_time_s[first:stop])

    def learn(self, near: Series, far: Series) -> None:
        """Take in a few seconds of movement, on the even grid."""
        if self._learn_clock(_movement(near), _movement(far)):
            near, far_values = self.paired(near, far)
            self.rotation = _rotation(near.values, far_values)

    def _learn_clock(self, near: Series, far: Series) -> bool:
        if not far.size:
            return False
        inner = near.between(far.time_s[0] + MAX_OFFSET_S, far.time_s[-1] - MAX_OFFSET_S)
        if inner.size < cells(MIN_OVERLAP_S):
            return False
        likeness = similarity(far.values.T, inner.values.T)
        first_offset_s, time_s = float(far.time_s[0] - inner.time_s[0]), float(inner.time_s[inner.size // 2])
        best, expected = int(likeness.argmax()), cells(self.offset_s(time_s) - first_offset_s)
        if likeness[best] < MIN_LIKENESS:
            return False
        nearby = np.flatnonzero(np.abs(np.arange(len(likeness)) - expected) <= SAME_OFFSET)
        if self.known and len(nearby) and likeness[nearby].max() > likeness[best] - STEP_AMBIGUITY:
            best = int(nearby[likeness[nearby].argmax()])
        else:
            self._offsets.clear()
        self._offsets.append((time_s, first_offset_s + vertex(likeness, best) / RATE_HZ))
        self._fit_clock()
        return True

    def _fit_clock(self) -> None:
        times_s, offsets_s = np.array(self._offsets).T
        self._anchor_s, self._anchor_offset_s = float(times_s.mean()), float(offsets_s.mean())
        if times_s[-1] - times_s[0] >= MIN_DRIFT_SPAN_S:
            ages_s = times_s - self._anchor_s
            slope = ages_s @ (offsets_s - self._anchor_offset_s) / (ages_s @ ages_s)
            self.drift = float(np.clip(slope, -MAX_DRIFT, MAX_DRIFT))


def _movement(series: Series) -> Series:
    """The swings of the total acceleration, which are the same in any axes."""
    return band_passed(Series(series.time_s, norm(series.values)[:, None]), MOVEMENT_BAND)


def _rotation(near: Floats, far: Floats) -> Floats:
    """The orthogonal Procrustes solution. It may mirror, for makers differ on the handedness of axes."""
    near_mean, far_mean = near.mean(axis=0), far.mean(axis=0)
    covariance = (far - far_mean).T @ (near - near_mean) / len(near)
    gravity = GRAVITY_WEIGHT * np.linalg.norm(covariance) * np.outer(far_mean, near_mean)
    left, _, right = np.linalg.svd(covariance + gravity)
    rotation: Floats = left @ right
    return rotation
