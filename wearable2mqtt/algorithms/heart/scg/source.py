"""The heart's vibration at one placement, from one sensor at rest or from two in movement."""

import math

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.scg.alignment import MAX_OFFSET_S, Alignment
from wearable2mqtt.algorithms.heart.scg.cancelling import cancelled
from wearable2mqtt.algorithms.heart.scg.options import CancellingName
from wearable2mqtt.algorithms.heart.scg.vibration import (
    FILTER_S,
    MOVING_VARIANCE_G2,
    RATE_HZ,
    Band,
    cells,
    evenly,
    still_vibration,
)
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.samples import Series
from wearable2mqtt.algorithms.stream import Stream

MIN_RATE_HZ = 45.0
"""A slower accelerometer cannot carry the heart's vibrations."""
WINDOW_S = 12.0
MARGIN_S = FILTER_S / 2 + 0.1
PAIRED_S = 7.0
MOVING_LOW_HZ = 15.0
"""In movement the band starts higher, above most of a footfall."""
MAX_FAR_AGE_S = 2.0
STIRRING_VARIANCE_G2 = 0.015**2
"""From here on, a second sensor removes more movement than it adds noise."""
STIRRING_HOLD_S = 2.0
MAX_REPEATED_SHARE = 0.8
"""A sensor that mostly repeats itself is too coarse, and its flicker would match any template."""

_NOTHING = Series(np.empty(0), np.empty((0, 3)))


class VibrationSource:
    def __init__(self, body: Body, placement: Placement, cancelling_name: CancellingName) -> None:
        self.body, self.placement, self.cancelling_name = body, placement, cancelling_name
        self.alignment = Alignment()
        self.cancelled_s = -math.inf
        """When the second sensor was last used."""
        self._stirred_s = -math.inf
        self._windows: dict[Band, Series] = {}

    @property
    def far(self) -> Stream | None:
        """The second chest sensor, while it is of use."""
        if self.placement != "chest" or self.cancelling_name == "off":
            return None
        far = self.body.stream("chest2", "acc")
        if far is None or far.age_s > MAX_FAR_AGE_S or self.body.site("chest2").worn is False:
            return None
        return far if far.rate_hz() >= MIN_RATE_HZ else None

    def prepare(self, near: Stream, variance_g2: float) -> bool:
        """Learn from this second's movement, and say whether a heartbeat could be felt through it."""
        now_s = self.body.now_s
        if variance_g2 > STIRRING_VARIANCE_G2:
            self._stirred_s = now_s
        if now_s - self._stirred_s <= STIRRING_HOLD_S and (far := self.far):
            if self._stirred_s == now_s:
                self.alignment.learn(evenly(near.raw(now_s - PAIRED_S)), evenly(far.raw(now_s - PAIRED_S)))
            if self.alignment.known:
                self.cancelled_s = now_s
                return True
        return variance_g2 <= MOVING_VARIANCE_G2

    def window(self, near: Stream, band: Band) -> Series:
        """Up to `WINDOW_S` without a gap. Only the new part is filtered."""
        start_s = self.body.now_s - WINDOW_S
        kept = self._windows.get(band, _NOTHING).between(start_s, math.inf)
        if kept.size:
            start_s = float(kept.time_s[-1]) + 0.5 / RATE_HZ
        new = self._vibration(near, start_s - MARGIN_S, band).between(start_s, math.inf)
        if new.size:
            kept = kept.followed_by(new) if cells(new.time_s[0] - start_s) <= 1 else new
        self._windows[band] = kept
        return kept

    def _vibration(self, near: Stream, start_s: float, band: Band) -> Series:
        now_s, band = self.body.now_s, band.within(near.rate_hz())
        if self.cancelled_s == now_s and (far := self.far):
            start_s = min(start_s, now_s - PAIRED_S)
            near_grid, far_grid = evenly(near.raw(start_s)), evenly(far.raw(start_s - MAX_OFFSET_S))
            if not far_grid.size:
                return _NOTHING
            band = Band(max(band.low_hz, MOVING_LOW_HZ), band.high_hz).within(near.rate_hz())
            return cancelled(self.cancelling_name, near_grid, far_grid, self.alignment, band)
        raw = near.raw(start_s)
        vibration = still_vibration(evenly(raw), band)
        changes = np.count_nonzero((raw.values[1:] != raw.values[:-1]).any(axis=1))
        if changes < (1 - MAX_REPEATED_SHARE) * raw.size:
            vibration.values[:] = 0
        return vibration
