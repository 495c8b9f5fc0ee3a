"""How things stood when a signal was last heard, and what that makes likelier."""

import math

from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer

FLAT_PERCENT = 10
WALKED_WITHIN_S = 30.0


class LastSeen:
    def __init__(self, wearer: Wearer, devices: list[DeviceHost]) -> None:
        self._wearer, self._devices = wearer, devices
        self._heard_s = self._walked_s = -math.inf
        self._room: str | None = None
        self._battery_percent: float | None = None
        self._doing: str | None = None

    def update(self) -> None:
        device, body = max(self._devices, key=lambda each: each.heard_s), self._wearer.body
        if device.heard_s == self._heard_s:
            return
        self._heard_s, self._room = device.heard_s, device.status.get("room") or self._room
        self._battery_percent = device.status.get("battery_percent")
        if body.activity in ("walking", "running"):
            self._walked_s = self._heard_s
        walking, asleep = self._heard_s - self._walked_s < WALKED_WITHIN_S, body.sleep == "asleep"
        at_rest = "at rest" if body.activity == "still" else None
        self._doing = (
            "not wearing it"
            if body.worn is False
            else "walking"
            if walking
            else "asleep"
            if asleep
            else at_rest
        )

    def words(self) -> str:
        """To follow the cause."""
        battery = self._battery_percent
        facts = [
            self._room and f"last heard in: {self._room}",
            self._doing and f"they were {self._doing}",
            battery is not None and f"battery {battery:.0f} %",
        ]
        known = "; ".join(fact for fact in facts if fact)
        return f"{f' ({known})' if known else ''}; {self._likelier()}"

    def _likelier(self) -> str:
        if self._battery_percent is not None and self._battery_percent <= FLAT_PERCENT:
            return "most likely its battery is flat"
        if self._doing == "walking":
            return "they may have gone out, or be in trouble in a place that is out of range"
        if self._doing in ("asleep", "at rest"):
            return "they did not walk away, so they may be lying on it, or it has stopped"
        return "it may be out of range, switched off or flat"
