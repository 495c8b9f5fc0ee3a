"""One device: its motion state, whether it is worn, and the thresholds that it learns."""

import math
from typing import Any

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.names import MotionState
from wearable2mqtt.algorithms.stream import Stream
from wearable2mqtt.algorithms.wear.events import Motion
from wearable2mqtt.algorithms.wear.judge import WearJudge
from wearable2mqtt.algorithms.wear.motion import MotionMeter
from wearable2mqtt.algorithms.wear.thresholds import WINDOW_S, Thresholds, is_homogeneous, variance_of

CALIBRATION_S = 180
LEARN_EVERY_S = 60
MIN_WINDOW_SAMPLES = 50
MAX_UNWORN_VARIANCE = 0.05


class SiteMonitor:
    def __init__(self, body: Body, site: Site, learn: bool) -> None:
        self.body, self.site, self.learn = body, site, learn
        self.thresholds = Thresholds()
        self.judge = WearJudge(body, site)
        self.meter = MotionMeter()
        self._stream: Stream | None = None
        self._calibrating_until_s = self._next_lesson_s = -math.inf

    def step(self, now_s: float) -> None:
        site = self.site
        stream = self._stream = self._stream or self.body.stream(site.placement, "acc")
        second = stream.last_second() if stream else None
        if stream and second and not site.buzzing_s[0] < now_s < site.buzzing_s[1] + 1:
            self.judge.add(now_s, second)
            self.meter.add(now_s, second, self.thresholds)
            if self.meter.high and site.worn and self.learn:
                self.thresholds.learn_high(self.meter.variance)
            if now_s >= self._next_lesson_s:
                self._take_lesson(now_s, stream)
        site.worn = self.judge.judge(now_s, stream, self.thresholds.doffed)
        state = self._motion_state(now_s)
        if state != site.motion:
            site.motion = state
            if state is not None:
                self.body.emit(Motion(time_s=now_s, placement=site.placement, state=state))

    def calibrate(self) -> None:
        self._calibrating_until_s = self.body.now_s + CALIBRATION_S
        self._next_lesson_s = self.body.now_s + WINDOW_S

    def snapshot(self) -> dict[str, Any]:
        return {"thresholds": self.thresholds.levels(), "rest": self.judge.snapshot()}

    def restore(self, saved: dict[str, Any], elapsed_s: float) -> None:
        self.thresholds = Thresholds.from_levels(saved.get("thresholds", {}))
        self.judge.restore(saved.get("rest", {}), elapsed_s)

    def _motion_state(self, now_s: float) -> MotionState | None:
        if self.site.worn is False:
            return "doffed"
        if self.meter.high is None or now_s > self.judge.cadence.silent_from_s:
            return None
        return "high" if self.meter.high else "low"

    def _take_lesson(self, now_s: float, stream: Stream) -> None:
        calibrating = now_s < self._calibrating_until_s
        self._next_lesson_s = now_s + (WINDOW_S if calibrating else LEARN_EVERY_S)
        unworn = calibrating or (self.learn and self.site.charging)
        if not (unworn or (self.learn and self.site.worn and self.body.sleep == "asleep")):
            return
        window = stream.raw(now_s - WINDOW_S).values
        if len(window) < MIN_WINDOW_SAMPLES or not is_homogeneous(window):
            return
        variance = variance_of(window)
        if not unworn:
            self.thresholds.learn_asleep(variance)
        elif variance < MAX_UNWORN_VARIANCE and self.thresholds.learn_unworn(variance, afresh=calibrating):
            self._calibrating_until_s = -math.inf
            self.judge.declare_doffed(now_s)
