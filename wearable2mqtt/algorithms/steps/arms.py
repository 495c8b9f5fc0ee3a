"""Telling an arm that is carried along by a walk from one that moves by itself."""

import math
from collections.abc import Sequence

from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.steps.gait import TYPICAL_INTERVAL_S, Bump, pace_of
from wearable2mqtt.algorithms.stream import Stream

MARGIN_S = 0.3
STRENGTH_PER_SWAY = 2.2
"""On foot the whole body bounces. The more an arm moves across gravity, the more bounce must come with it."""
SWINGING_ECHO = -0.5
"""Below this the arm plainly goes to and fro, and may do so widely."""
ROCKING_SWAY = 0.7
ROCKING_ECHO = 0.3
STILL_ROCKING_ECHO = 0.0
ROCKING_MEMORY_S = 10.0
ROCKING_STRENGTH_PER_SWAY = 5.0


def sway_and_echo(acceleration_g: Floats, interval_s: float) -> tuple[float, float]:
    """Movement across gravity, over that along it; and how well it repeats from one bump to the next."""
    up = acceleration_g.mean(axis=0)
    movement = acceleration_g - up
    up = up / (math.hypot(*up) or 1.0)
    along = movement @ up
    across = movement - along[:, None] * up
    lag = max(round(interval_s * GRID_HZ), 1)
    early, late = across[:-lag].ravel(), across[lag:].ravel()
    sway = math.sqrt((across * across).sum() / (along @ along + 1e-9))
    return sway, float(early @ late) / math.sqrt((early @ early) * (late @ late) + 1e-12)


class Arm:
    """A walking arm swings forward on one step and back on the next. A pedalling one repeats on each."""

    def __init__(self, acceleration: Stream) -> None:
        self._acceleration = acceleration
        self._rocked_s = -math.inf

    def is_at_work(self, run: Sequence[Bump]) -> bool:
        start_s, end_s = run[0].time_s, run[-1].time_s
        values = self._acceleration.grid(start_s - MARGIN_S, end_s + MARGIN_S).values
        if len(values) < GRID_HZ:
            return False
        strength, interval_s = pace_of(run)
        sway, echo = sway_and_echo(values, interval_s)
        most_echo = STILL_ROCKING_ECHO if end_s - self._rocked_s < ROCKING_MEMORY_S else ROCKING_ECHO
        if sway > ROCKING_SWAY and echo > most_echo and strength < ROCKING_STRENGTH_PER_SWAY * sway:
            self._rocked_s = end_s
            return True
        return echo > SWINGING_ECHO and strength * interval_s / TYPICAL_INTERVAL_S < STRENGTH_PER_SWAY * sway
