"""One step count and cadence for a wearer, from however many devices."""

import math
from collections import deque
from itertools import pairwise

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.names import LIMBS, TRUNK, Placement
from wearable2mqtt.algorithms.steps.counters import COUNTERS
from wearable2mqtt.algorithms.steps.events import Steps
from wearable2mqtt.algorithms.steps.gait import MAX_INTERVAL_S
from wearable2mqtt.algorithms.steps.options import StepOptions
from wearable2mqtt.algorithms.steps.pedometer import Pedometer

REPORT_EVERY_S = 2.0
PAUSE_S = 2.5
"""So long without a step ends a walk."""
CADENCE_STEPS = 9
HANDOVER_S = 1.5
SAME_STEP_S = 0.3

_BEST_FIRST = {placement: rank for rank, placement in enumerate((*TRUNK, *LIMBS))}


class StepDetector(Detector):
    """The device that first proves a walk counts it. Another takes over if that one loses the walk."""

    def __init__(self, body: Body, options: StepOptions) -> None:
        super().__init__(body)
        self.options = options
        self._counter = COUNTERS[options.counter]
        self._pedometers: dict[Placement, Pedometer] = {}
        self._counting: Placement | None = None
        self._spare_s: dict[Placement, deque[float]] = {}
        self._recent_s: deque[float] = deque(maxlen=CADENCE_STEPS)
        self._reported = Steps(time_s=-math.inf, decided_s=-math.inf, total=0, cadence_per_min=0.0)

    def step(self) -> None:
        if len(self._pedometers) < len(self.body.sites):
            self._meet_devices()
        if self._counter.sensor == "gyro":
            self._ask_for_gyroscopes()
        self._count(final=False)
        if self._recent_s and self.body.now_s - self._reported.decided_s >= REPORT_EVERY_S:
            if self.body.now_s - self.body.last_step_s > self._counter.settle_s + PAUSE_S:
                self._end_walk()
            elif self.body.steps != self._reported.total and (cadence := self._cadence_per_min()):
                self._report(self.body.last_step_s, cadence)

    def finish(self) -> None:
        self._count(final=True)
        if self._recent_s:
            self._end_walk()

    def _meet_devices(self) -> None:
        for stream in self.body.streams("acc"):
            if stream.placement not in self._pedometers:
                self._pedometers[stream.placement] = Pedometer(self.body, stream, self._counter)
                self._spare_s[stream.placement] = deque(maxlen=2 * CADENCE_STEPS)
                self._pedometers = dict(sorted(self._pedometers.items(), key=lambda p: _BEST_FIRST[p[0]]))

    def _ask_for_gyroscopes(self) -> None:
        for site in self.body.sites.values():
            if site.worn is False:
                site.gyro_wanted_by.discard("steps")
            else:
                site.gyro_wanted_by.add("steps")

    def _count(self, final: bool) -> None:
        for placement, pedometer in self._pedometers.items():
            if times_s := pedometer.new_steps(final):
                self._spare_s[placement].extend(times_s)
                if placement == self._counting:
                    self._add(times_s)
                elif times_s[-1] > self.body.last_step_s + HANDOVER_S:
                    self._counting = placement
                    counted_to_s = self.body.last_step_s + SAME_STEP_S
                    self._add([time_s for time_s in self._spare_s[placement] if time_s > counted_to_s])

    def _add(self, times_s: list[float]) -> None:
        self.body.steps += len(times_s)
        self.body.last_step_s = times_s[-1]
        self._recent_s.extend(times_s)

    def _cadence_per_min(self) -> float:

        intervals_s = [b - a for a, b in pairwise(self._recent_s) if b - a < MAX_INTERVAL_S]
        return round(60 * len(intervals_s) / sum(intervals_s), 1) if intervals_s else 0.0

    def _end_walk(self) -> None:
        self._recent_s.clear()
        self._report(self.body.last_step_s, 0.0)

    def _report(self, time_s: float, cadence_per_min: float) -> None:
        self._reported = Steps(time_s=time_s, total=self.body.steps, cadence_per_min=cadence_per_min)
        self.body.emit(self._reported)
