"""The heart rate that a device works out by itself."""

import math

import numpy as np

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.heart.intervals import IRREGULAR_QUALITY, pace_of
from wearable2mqtt.algorithms.heart.readings import Reading, Source
from wearable2mqtt.algorithms.names import TRUNK
from wearable2mqtt.algorithms.wear.pulse import REPORTED_BPM, Repetition

STRAP_QUALITY = 1.0
OPTICAL_QUALITY = 0.7
"""A device states no quality. A chest strap measures the ECG; the rest use light."""
PATIENCE_S = (4.0, 150.0)
"""Twice the device's own spacing, within these bounds."""
INTERVALS_WINDOW_S = 8.0
SLOW_INTERVALS_WINDOW_S = 20.0
WANTED_INTERVALS = 6
INTERVAL_MS = (200, 6000)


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
        self._repetition = Repetition()

    def step(self) -> None:
        found = self._from_rates() or self._from_intervals()
        frozen = self._is_frozen()
        if not found:
            return
        believable = REPORTED_BPM[0] <= found.bpm <= REPORTED_BPM[1] and not frozen
        if not believable or not self.on_body or self.site.skin_contact is False:
            self.break_run()
            return
        shortest_s, longest_s = PATIENCE_S
        spacing_s = self.body.now_s - self.recorded_s
        self.record(found)
        self.patience_s = (
            min(max(2 * spacing_s, shortest_s), longest_s) if spacing_s < longest_s else shortest_s
        )

    def _is_frozen(self) -> bool:
        """A paced heart keeps one rate too, but its intervals still differ."""
        for sensor, stream in (("hr", self._rates), ("rr", self._intervals)):
            if stream and (second := stream.last_second()):
                self._repetition.hear(self.body.now_s, sensor, second.mean[0])
        return self._repetition.is_frozen(self.body.now_s)

    def _from_rates(self) -> Reading | None:
        if self._rates is None or (latest_s := self._rates.latest_s) <= self._rate_s:
            return None
        self._rate_s = latest_s
        rates = self._rates.raw(latest_s).values
        return Reading(latest_s, float(rates[-1, 0]), self._quality) if len(rates) else None

    def _from_intervals(self) -> Reading | None:
        """For a device that sends beat intervals alone."""
        start_s = self.body.now_s - INTERVALS_WINDOW_S
        if self._intervals is None or self._rate_s > start_s or self._intervals.latest_s <= self._seen_s:
            return None
        self._seen_s = self._intervals.latest_s
        time_s, values = self._intervals.raw(self.body.now_s - SLOW_INTERVALS_WINDOW_S)
        possible = (values[:, 0] >= INTERVAL_MS[0]) & (values[:, 0] <= INTERVAL_MS[1])
        time_s, intervals_s = time_s[possible], values[possible, 0] / 1000
        count = max(int(np.count_nonzero(time_s >= start_s)), WANTED_INTERVALS)
        if not (pace := pace_of(intervals_s[-count:])) or time_s[-1] < self._seen_s:
            return None
        quality = IRREGULAR_QUALITY if pace.irregular else self._quality
        return Reading(float(time_s[-count:][0] + time_s[-1]) / 2, pace.bpm, quality)
