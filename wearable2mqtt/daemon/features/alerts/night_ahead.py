"""Whether a battery will last the night, asked while there is still time to charge it."""

import math
from datetime import datetime, timedelta

from wearable2mqtt.config.schedule import Period, in_schedule
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.batteries import GAUGES

WARNING_H = 4.0
STEP_H = 0.25
RESERVE = 1.25
"""The estimate is rough, and a cell's last percent go fastest."""
AMPLE_RESERVE = 1.6
FULL_PERCENT = 95
LOOK_EVERY_S = 60.0


def hours_to_cover(night: tuple[Period, ...], now: datetime) -> float:
    """To the end of a night that has begun or soon begins; 0 if there is none."""
    hours = 0.0
    while hours <= WARNING_H and not in_schedule(night, now + timedelta(hours=hours)):
        hours += STEP_H
    if hours > WARNING_H:
        return 0.0
    while hours < 24 and in_schedule(night, now + timedelta(hours=hours)):
        hours += STEP_H
    return hours


class NightAhead:
    def __init__(self, wearer: Wearer, device: DeviceHost, night: tuple[Period, ...]) -> None:
        self._wearer, self._device, self._night = wearer, device, night
        self._looked_s, self._needed_h, self._begun = -math.inf, 0.0, False

    def warning(self) -> str | None:
        """Never during the night itself, when it would only wake someone."""
        if (hours := self._hours_if_short(RESERVE)) is None or self._begun:
            return None
        left = f"about {max(hours, 1):.0f} h left"
        return f"the {self._device.label} device has {left}; charge it before the night"

    def in_doubt(self) -> bool:
        """A warning that was given should stand."""
        return self._hours_if_short(AMPLE_RESERVE) is not None

    def _hours_if_short(self, reserve: float) -> float | None:
        gauges = GAUGES.get(self._wearer)
        hours = gauges.hours_left(self._device) if gauges else None
        if hours is None or (self._device.status.get("battery_percent") or 0) >= FULL_PERCENT:
            return None
        if (now_s := self._wearer.timeline.now_s()) - self._looked_s >= LOOK_EVERY_S:
            now, self._looked_s = self._wearer.hub.clock.local(), now_s
            self._needed_h, self._begun = hours_to_cover(self._night, now), in_schedule(self._night, now)
        return hours if hours < reserve * self._needed_h else None
