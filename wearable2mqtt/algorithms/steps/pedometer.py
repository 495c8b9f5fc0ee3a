"""The steps that one device feels."""

import math

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.names import LIMBS, Placement
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.steps.arms import Arm
from wearable2mqtt.algorithms.steps.counters import COUNTERS, MIN_BOUNCE_G, Counter, bounce_g
from wearable2mqtt.algorithms.steps.gait import Bump, Gait
from wearable2mqtt.algorithms.steps.tilt import up_direction
from wearable2mqtt.algorithms.stream import Stream

MIN_RATE_HZ = 7.0
MOVING_RANGE_G = 1.5 * MIN_BOUNCE_G
MIN_INTERVAL_S = 0.22
TILT_REACH_S = 0.6
RESCAN_S = 0.15
"""A counter may place a step a little earlier once it has seen more of the signal."""


def buzzed(body: Body, placement: Placement) -> bool:
    """Whether the device's own motor ran during the last second."""
    start_s, end_s = body.sites[placement].buzzing_s
    return start_s <= body.now_s <= end_s + 1


class Pedometer:
    def __init__(self, body: Body, acceleration: Stream, counter: Counter) -> None:
        self._body, self._acceleration, self._counter = body, acceleration, counter
        self._site = body.site(acceleration.placement)
        self._is_arm_work = Arm(acceleration).is_at_work if acceleration.placement in LIMBS else None
        self._gait = Gait(is_arm_work=self._is_arm_work)
        self._moved_s = self._scanned_to_s = self._last_bump_s = -math.inf

    def new_steps(self, final: bool = False) -> list[float]:
        """Times of the steps proven since the last call. `final` does not wait for more signal."""
        now_s = self._body.clock.now_s
        second = self._acceleration.last_second()
        moved = second and second.highest_norm - second.lowest_norm > MOVING_RANGE_G
        if moved and not buzzed(self._body, self._site.placement):
            self._moved_s = now_s
        if now_s - self._moved_s > self._counter.settle_s + 1 or self._site.worn is False:
            return []
        if self._gait.wary != self._body.fallen:
            self._gait = Gait(self._body.fallen, self._is_arm_work)
        return [time_s for bump in self._new_bumps(final) for time_s in self._gait.take(bump)]

    def _source(self) -> tuple[Stream, Counter]:
        if self._counter.sensor == "acc":
            return self._acceleration, self._counter
        gyroscope = self._body.stream(self._site.placement, "gyro")
        if gyroscope and gyroscope.last_second():
            return gyroscope, self._counter
        return self._acceleration, COUNTERS["peaks"]

    def _new_bumps(self, final: bool) -> list[Bump]:
        stream, counter = self._source()
        window = stream.recent(2 * counter.settle_s + 2)
        if window.size < GRID_HZ or stream.rate_hz() < MIN_RATE_HZ:
            return []
        start_s = float(window.time_s[0])
        from_s = max(self._scanned_to_s - RESCAN_S, float(window.time_s[-1]) - counter.settle_s - 2)
        self._scanned_to_s = float(window.time_s[-1]) - (0 if final else counter.settle_s)
        bumps = []
        for cell, strength in counter.find(window.values):
            time_s = start_s + cell / GRID_HZ
            is_new = max(from_s, self._last_bump_s + MIN_INTERVAL_S) < time_s <= self._scanned_to_s
            if is_new and (bump := self._bump(time_s, strength, counter)):
                bumps.append(bump)
                self._last_bump_s = time_s
        return bumps

    def _bump(self, time_s: float, strength: float, counter: Counter) -> Bump | None:
        around = self._acceleration.grid(time_s - TILT_REACH_S, time_s + TILT_REACH_S)
        if not around.size:
            return None
        if counter.sensor == "gyro":
            # Hands swing at the table too; only on foot does the body bounce with them.
            strength = min(strength, math.sqrt(2 * bounce_g(around.values).var()) / MIN_BOUNCE_G)
        return Bump(time_s, strength, up_direction(around.values)) if strength >= 1 else None
