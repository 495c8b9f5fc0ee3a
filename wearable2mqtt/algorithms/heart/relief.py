"""A still limb's accelerometer as relief for a PPG: taught by it, checked by it, and silent without it.

Tremor, rocking and machines keep time too, so a rhythm counts as the pulse only once the PPG has agreed.
"""

import math

import numpy as np

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.heart.inertial import too_coarse
from wearable2mqtt.algorithms.heart.limb.follower import LAG_S, MAX_EVIDENCE, SPAN_S, STEP_S, BeatFollower
from wearable2mqtt.algorithms.heart.limb.whitening import RATE_HZ, WINDOW_CELLS, WINDOW_S
from wearable2mqtt.algorithms.heart.readings import Reading, Source
from wearable2mqtt.algorithms.heart.scg.vibration import evenly
from wearable2mqtt.algorithms.resampling import interpolated
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.stream import Stream

MIN_RATE_HZ = 22.0
USUAL_BPM = (38.0, 130.0)
"""Any other rate matters too much to be left to so faint a signal."""
STIRRED_VARIANCE_G2 = 0.025**2
NEW_POSTURE_S = 5
"""After so many seconds of movement the beat has another shape."""
SETTLED_S = 8
ACTIVE_S = 30
"""A faster rate is given up only after this much movement, and so not in the middle of a fall."""

PROOF = 7.0
AGREEING_BPM = 4.0
AGREEMENTS = 5
CHECK_AGREEMENTS = 2
CHECK_LASTS_S = 20.0
CHECK_EVERY_S = (60.0, 240.0)
"""The wait doubles with each check that is passed."""
STRAYED_BPM = 12.0
"""So far from the rate that the PPG last confirmed, a check is due at once."""
TEACHING_LASTS_S = 600.0
ATTEMPT_S = 600
WAIT_S = (300.0, 1800.0)


class LimbSource(Source):
    name = "scg"

    def __init__(self, body: Body, site: Site, stream: Stream) -> None:
        super().__init__(body, site)
        self.trusted = False
        self.check_every_s = CHECK_EVERY_S
        self._stream = stream
        self._follower: BeatFollower | None = None
        self._with_gyro = False
        self._still_s = self._moving_s = self._fruitless_s = self._agreements = 0
        self._next_s = self._compared_s = self._check_s = -math.inf
        self._confirmed_bpm = self._check_wait_s = 0.0
        self._wait_s = WAIT_S[0]

    @property
    def checking(self) -> bool:
        return self.trusted and self.body.now_s >= self._check_s

    @property
    def relieves(self) -> bool:
        return self.trusted and self.live and not self.checking

    @property
    def promising(self) -> bool:
        """A few more seconds of the PPG may prove it."""
        return not self.trusted and self._follower is not None and self._follower.evidence >= PROOF

    @property
    def stirred(self) -> bool:
        return self._moving_s > 0 and self._still_s < 2

    def step(self, teacher: Source | None, may_ask_for_rate: bool) -> None:
        """`teacher` is the PPG that read last; None while this source is not wanted."""
        now_s = self.body.now_s
        if teacher is None or now_s - teacher.recorded_s > TEACHING_LASTS_S:
            self._give_up()
        elif self._keeps_still() and now_s >= self._next_s:
            self._next_s = now_s + STEP_S
            rate_hz = self._stream.rate_hz(2.0)
            if may_ask_for_rate and rate_hz < MIN_RATE_HZ:
                self.site.faster_acc = True
            self._follow(teacher, rate_hz)
            self._count_attempt()

    def _keeps_still(self) -> bool:
        second = self._stream.last_second()
        if second and second.variance <= STIRRED_VARIANCE_G2:
            self._still_s += 1
            if self._still_s >= SETTLED_S:
                self._moving_s = 0
            return self._still_s >= (2 if self._follower else SETTLED_S)
        self._still_s, self._moving_s = 0, self._moving_s + 1
        self._distrust()
        if self._moving_s >= NEW_POSTURE_S:
            self._follower = None
        if self._moving_s >= ACTIVE_S:
            self.site.faster_acc = False
        return False

    def _follow(self, teacher: Source, rate_hz: float) -> None:
        now_s, taught_bpm = self.body.now_s, teacher.reading.bpm
        window = self._window() if rate_hz >= MIN_RATE_HZ and _is_usual(taught_bpm) else None
        if window is None:
            return self._distrust()
        follower, with_gyro = self._follower, len(window) > 3
        if not follower or with_gyro != self._with_gyro or not 0.7 < rate_hz / follower.device_rate_hz < 1.4:
            self._distrust()
            if too_coarse(self._stream, now_s):
                return None
            follower = self._follower = BeatFollower(rate_hz, taught_bpm)
            self._with_gyro = with_gyro
        on_its_own = follower.following
        if not on_its_own:
            follower.bpm = taught_bpm
        follower.update(window)
        if not (on_its_own and follower.following and _is_usual(follower.bpm)):
            follower.evidence *= _is_usual(follower.bpm)
            return self._distrust()
        if teacher.live and teacher.read_s > self._compared_s:
            self._compared_s = teacher.read_s
            self._compare(follower, taught_bpm)
        elif now_s > self._check_s + CHECK_LASTS_S and not teacher.live:
            self._distrust()
        if self.trusted:
            if abs(follower.bpm - self._confirmed_bpm) > STRAYED_BPM:
                self._check_s = min(self._check_s, now_s)
            quality = 0.4 + 0.4 * follower.evidence / MAX_EVIDENCE
            self.record(Reading(now_s - LAG_S - SPAN_S / 2, follower.bpm, quality))
        return None

    def _compare(self, follower: BeatFollower, taught_bpm: float) -> None:
        now_s, error_bpm = self.body.now_s, abs(follower.bpm - taught_bpm)
        self._agreements = self._agreements + 1 if error_bpm <= AGREEING_BPM else 0
        if error_bpm > 2 * AGREEING_BPM or (self.trusted and now_s > self._check_s + CHECK_LASTS_S):
            follower.evidence = 0.0
            self._distrust()
        elif self.checking and self._agreements >= CHECK_AGREEMENTS:
            self._confirm(taught_bpm, min(2 * self._check_wait_s, self.check_every_s[1]))
        elif not self.trusted and self._agreements >= AGREEMENTS and follower.evidence >= PROOF:
            self._confirm(taught_bpm, self.check_every_s[0])

    def _confirm(self, bpm: float, wait_s: float) -> None:
        self.trusted, self._confirmed_bpm, self._agreements = True, bpm, 0
        self._check_wait_s, self._check_s = wait_s, self.body.now_s + wait_s
        self._fruitless_s, self._wait_s = 0, WAIT_S[0]

    def _window(self) -> Floats | None:
        """A gyroscope costs about as much as the PPG, so it is used only while it is on anyway."""
        start_s = self.body.now_s - WINDOW_S - 1
        time_s, values = evenly(self._stream.raw(start_s), RATE_HZ).rows(-WINDOW_CELLS - 1)
        if len(time_s) <= WINDOW_CELLS:
            return None
        gyro = self.body.stream(self.site.placement, "gyro")
        if gyro and gyro.age_s < 1 and (turning := gyro.raw(start_s)).size > MIN_RATE_HZ * WINDOW_S:
            return np.concatenate((values.T, interpolated(turning, time_s).T))
        return values.T

    def _count_attempt(self) -> None:
        self._fruitless_s += STEP_S * (not self.trusted)
        if self._fruitless_s >= ATTEMPT_S and not self.promising:
            self._give_up()
            self._fruitless_s, self._next_s = 0, self.body.now_s + self._wait_s
            self._wait_s = min(2 * self._wait_s, WAIT_S[1])

    def _give_up(self) -> None:
        self._distrust()
        self._follower, self.site.faster_acc = None, False
        self._still_s = self._moving_s = 0

    def _distrust(self) -> None:
        self.trusted, self._agreements, self._check_s = False, 0, math.inf
        self.break_run()


def _is_usual(bpm: float) -> bool:
    return USUAL_BPM[0] <= bpm <= USUAL_BPM[1]
