"""Telling the unit of acceleration from the size of gravity."""

import math

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.recordings.formats.units import ACC_UNITS

PLAUSIBLE_GRAVITY_G = (0.4, 4.0)
NEAR_ONE_G = (0.7, 1.4)
PATIENCE_S = 5.0
"""No fall or sprint keeps acceleration so far from 1 g for so long."""
_UNITS = ("g", "m/s2", "mg")


class Gravity:
    def __init__(self, unit: str) -> None:
        self.unit = unit
        self._plausible_s = -math.inf

    def scale(self, values: Floats, time_s: float) -> float:
        """To g. The stated unit holds, unless gravity is absurd in it and right in another."""
        size = math.hypot(*values[-1].tolist())
        if PLAUSIBLE_GRAVITY_G[0] < size * ACC_UNITS[self.unit] < PLAUSIBLE_GRAVITY_G[1]:
            self._plausible_s = time_s
        elif abs(time_s - self._plausible_s) > PATIENCE_S:
            fitting = (unit for unit in _UNITS if NEAR_ONE_G[0] < size * ACC_UNITS[unit] < NEAR_ONE_G[1])
            if unit := next(fitting, None):
                self.unit, self._plausible_s = unit, time_s
        return ACC_UNITS[self.unit]
