"""The heart rate that a device works out by itself."""

import math

import numpy as np

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.heart.readings import MAX_BPM, MIN_BPM, Reading, Source
from wearable2mqtt.algorithms.names import TRUNK

STRAP_QUALITY = 1.0
OPTICAL_QUALITY = 0.7
"""A device states no quality. A chest strap measures the ECG; the rest use light."""
PATIENCE_S = (4.0, 150.0)
"""Twice the device's own spacing, within these bounds."""
INTERVALS_WINDOW_S = 8.0
MIN_INTERVALS = 3
ODD_INTERVAL_SHARE = 0.3


class ReportedSource(Source):
    name = "device"

    def __init__(self, body: Body, site: Site, strap_first: bool) -> None:
        super().__init__(body, site)
        is_strap = site.placement in TRUNK
        self.preferred = is_strap and strap_first
        self._quality = STRAP_QUALITY if is_strap else OPTICAL_QUALITY
        self._rates = body.all_streams.get((site.placement, "hr"))
        self._intervals = body.all_streams.get((site.placement, "rr"))
        self._seen_s = self._rate_s = -math.inf

    def step(self) -> None:
        found = self._from_rates() or self._from_intervals()
        if not found:
            return
        time_s, bpm = found
        if not MIN_BPM <= bpm <= MAX_BPM or not self.on_body or self.site.skin_contact is False:
            self.break_run()  # Devices send 0 when they have lost the pulse.
            return
        shortest_s, longest_s = PATIENCE_S
        spacing_s = time_s - self.reading.time_s
        self.record(Reading(time_s, bpm, self._quality))
        self.patience_s = (
            min(max(2 * spacing_s, shortest_s), longest_s) if spacing_s < longest_s else shortest_s
        )

    def _from_rates(self) -> tuple[float, float] | None:
        if self._rates is None or (latest_s := self._rates.latest_s) <= self._rate_s:
            return None
        self._rate_s = latest_s
        rates = self._rates.raw(latest_s).values
        return (latest_s, float(rates[-1, 0])) if len(rates) else None

    def _from_intervals(self) -> tuple[float, float] | None:
        """For a device that sends beat intervals alone. Missed and extra beats are left out."""
        start_s = self.body.now_s - INTERVALS_WINDOW_S
        if self._intervals is None or self._rate_s > start_s or self._intervals.latest_s <= self._seen_s:
            return None
        self._seen_s = self._intervals.latest_s
        time_s, values = self._intervals.raw(start_s)
        if len(time_s) < MIN_INTERVALS:
            return None
        intervals_ms = np.sort(values[:, 0])
        usual_ms = intervals_ms[len(intervals_ms) // 2]
        regular_ms = intervals_ms[np.abs(intervals_ms - usual_ms) < ODD_INTERVAL_SHARE * usual_ms]
        if len(regular_ms) < MIN_INTERVALS:
            return None
        return float(time_s[0] + time_s[-1]) / 2, 60_000 / float(regular_ms.mean())
