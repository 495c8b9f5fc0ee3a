"""One spell without movement, and the evidence that the device spends it off the body.

Evidence is counted in points. No sign but a put-down out of sustained activity is enough by itself.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.wear.stillness import RIGID_G, StillMinute, is_inert

DOFFED_POINTS = 3.0
UNSURE_POINTS = 2.4

PUT_DOWN_POINTS = 3.0
PUT_DOWN_BUSY_SHARES = (0.1, 0.65)
"""Of the five minutes before: from a turn in bed to being up and about."""
SPARSE_PUT_DOWN_POINTS = 1.4
"""The most, where samples are too far apart to tell a put-down from lying down."""
HANDLED_POINTS = 0.4
JUST_DOFFED_POINTS = 1.0
ASLEEP_POINTS = -0.7
FLAT_POINTS = 1.0
BREATHLESS_POINTS = 1.0
RIGID_POINTS = 1.0
QUIET_POINTS = 1.0
STIRRING_POINTS = -2.0
CONTACT_POINTS = -1.0
PULSELESS_POINTS = (0.0, 1.5, 2.5)
SECONDS_PER_POINT = 3000.0

FLAT_COSINE = math.cos(math.radians(12))
RIGID_MINUTES = 4
INERT_MINUTES = 8
CREEP_G = 0.012
LOW_NOISE_DOFFED = 0.000141
"""SmartMove's own doffed level, for a device that has not learned one."""
LIVELY_OVER_DOFFED = 2.0
BREATHING_MINUTES = 2


def put_down_points(busy_share: float, sparse: bool) -> float:
    """For a rest that begins abruptly, by how much of the time before it was spent moving."""
    least, most = PUT_DOWN_BUSY_SHARES
    full_points = SPARSE_PUT_DOWN_POINTS if sparse else PUT_DOWN_POINTS
    return max(HANDLED_POINTS, full_points * min((busy_share - least) / (most - least), 1.0))


@dataclass
class Rest:
    pose: list[float]
    prior_points: float = 0.0
    """From what came before the rest."""
    proven_worn: bool = False
    """Life was seen in this very pose, and nobody takes a device off without moving it."""
    breathing_minutes: int = 0
    """In a row, up to the last one."""
    _first_minutes: list[StillMinute] = field(default_factory=list)
    _inert: bool = False
    _last: StillMinute | None = None
    _first_pose: Floats | None = None
    _wander_g: float = 0.0
    _creep_g: float = 0.0

    def add(self, minute: StillMinute | None) -> None:
        before, self._last = self._last, minute
        self.breathing_minutes = self.breathing_minutes + 1 if minute and minute.breathing else 0
        if minute is None:
            return
        if self._first_pose is None:
            self._first_pose = minute.poses[0]
        if len(self._first_minutes) < INERT_MINUTES:
            self._first_minutes.append(minute)
            self._inert = len(self._first_minutes) == INERT_MINUTES and is_inert(self._first_minutes)
        self._wander_g = max(self._wander_g, float(np.abs(minute.poses - self._first_pose).max()))
        self._creep_g = math.dist((before or minute).poses[0], minute.poses[-1])

    def points(self, placement: Placement, doffed_threshold: float | None) -> float:
        """What the accelerometer says, apart from how long the rest has lasted."""
        if self.proven_worn:
            return 0.0
        # On someone lying on their back, a chest sensor is flat too.
        flat = not placement.startswith("chest") and abs(self.pose[2]) > FLAT_COSINE * math.hypot(*self.pose)
        points = self.prior_points + FLAT_POINTS * flat
        if self._last is None:
            return points
        if self._last.breathing or self._creep_g > CREEP_G:
            return points + STIRRING_POINTS
        # A deep sleeper can be as rigid as a table, so that counts only straight after handling while awake.
        handled = self.prior_points > 0
        if handled and self._inert:
            points += BREATHLESS_POINTS + RIGID_POINTS
        elif self._last.sensitive:
            rigid = len(self._first_minutes) >= RIGID_MINUTES and self._wander_g < RIGID_G
            points += BREATHLESS_POINTS + RIGID_POINTS * (rigid and handled)
        if self._last.sensitive:
            # On the best sensors a wrist on a desk is under SmartMove's level too, but it wanders.
            quiet = doffed_threshold or LOW_NOISE_DOFFED * (self._wander_g < RIGID_G)
            points += QUIET_POINTS * (self._last.variance <= quiet)
            points -= QUIET_POINTS * (
                self._last.variance > LIVELY_OVER_DOFFED * (doffed_threshold or math.inf)
            )
        return points
