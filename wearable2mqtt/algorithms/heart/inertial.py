"""One placement's attempts at an inertial pulse, with back-off when they keep failing."""

import math

import numpy as np

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.heart.readings import Reading, Source
from wearable2mqtt.algorithms.heart.scg.tracker import MIN_RATE_HZ, ScgTracker
from wearable2mqtt.algorithms.names import LIMBS
from wearable2mqtt.algorithms.stream import Stream

ATTEMPT_S = 20.0
PROMISING_S = 4.0
"""An attempt ends after `ATTEMPT_S` without a run of readings this long."""
SUCCESS_S = 120.0
"""So long a run of readings forgives earlier failures."""
FIRST_WAIT_S = 20.0
LONGEST_CHEST_WAIT_S = 600.0
LONGEST_LIMB_WAIT_S = 1800.0
UNFIT_WAIT_S = 10.0
COARSEST_LIMB_STEP_G = 0.005
"""The pulse moves a limb by a few thousandths of g."""
STIRRED_VARIANCE_G2 = 0.05**2


class InertialSource(Source):
    name = "scg"

    def __init__(self, body: Body, site: Site, stream: Stream, options: HeartOptions) -> None:
        super().__init__(body, site)
        self.patience_s = 2.0
        self.on_limb = site.placement in LIMBS
        self.trying = False
        self.fit = False
        """The sensor was fast and fine enough when last looked at."""
        self._stream = stream
        self._tracker = ScgTracker(body, site.placement, options.scg_detector, options.scg_cancelling)
        self._promising_s = self._retry_s = self._inspect_s = -math.inf
        self._wait_s = FIRST_WAIT_S

    @property
    def still_enough(self) -> bool:
        return self.site.motion != "high" or self._tracker.cancels_motion

    @property
    def stirred(self) -> bool:
        """Movement has just begun, seconds before the motion state or the readings will show it."""
        second = self._stream.last_second()
        return bool(second and second.variance > STIRRED_VARIANCE_G2 and not self._tracker.cancels_motion)

    def step(self, wanted: bool, backs_off: bool) -> None:
        now_s = self.body.now_s
        if not wanted:
            self._stop()
        elif self.trying or ((now_s >= self._retry_s or not backs_off) and self._inspect(now_s)):
            if not self.trying:
                self.trying, self._promising_s = True, now_s
            self._track(now_s, backs_off)

    def back_off(self) -> float:
        """Count a failure, and return how long not to rely on this source."""
        wait_s = self._wait_s
        self._wait_s = min(2 * wait_s, LONGEST_LIMB_WAIT_S if self.on_limb else LONGEST_CHEST_WAIT_S)
        return wait_s

    def _track(self, now_s: float, backs_off: bool) -> None:
        if reading := self._tracker.step():
            self.record(Reading(*reading))
            if self.steady_s >= SUCCESS_S:
                self._wait_s = FIRST_WAIT_S
        if self.steady_s >= PROMISING_S or not backs_off:
            self._promising_s = now_s
        elif not self.live and now_s - self._promising_s >= ATTEMPT_S:
            self._stop()
            self._retry_s = now_s + self.back_off()

    def _stop(self) -> None:
        if self.trying:
            self.trying = False
            self._tracker.pause()
            self.break_run()

    def _inspect(self, now_s: float) -> bool:
        if now_s >= self._inspect_s:
            rate_hz = self._stream.rate_hz(2.0)
            self.fit = rate_hz >= MIN_RATE_HZ and not (self.on_limb and too_coarse(self._stream, now_s))
            starting = now_s - self._stream.first_s < UNFIT_WAIT_S
            self._inspect_s = now_s if self.fit or starting else now_s + UNFIT_WAIT_S
        return self.fit


def too_coarse(stream: Stream, now_s: float) -> bool:
    """For the pulse in a limb."""
    steps = np.abs(np.diff(stream.raw(now_s - 2).values, axis=0))
    return not ((steps > 0) & (steps <= COARSEST_LIMB_STEP_G)).any()
