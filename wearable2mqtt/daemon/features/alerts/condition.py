"""The base of the conditions that raise an alert when they last, and clear it when they end."""

from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, Self, TypeVar

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.alerts import KindSettings
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Payload, Wearer

SettingsT = TypeVar("SettingsT", bound=KindSettings)


class Verdict(NamedTuple):
    """Either the alert's cause, or why it is over. No verdict at all leaves things as they are."""

    holds: bool
    words: str


def device_key(device: DeviceHost) -> str:
    return f"{device.settings.identity} at {device.settings.placement}"


class Condition(ABC, Generic[SettingsT]):
    """Not knowing gives no all-clear."""

    quiet_while_away = False

    def __init__(self, wearer: Wearer, settings: SettingsT) -> None:
        self.wearer, self.settings = wearer, settings
        self.lasted_s = 0.0

    @classmethod
    def all_for(cls, wearer: Wearer, settings: SettingsT) -> dict[str, Self]:
        """By the `device_key` of the device that each is about; empty for the wearer as a whole."""
        return {"": cls(wearer, settings)}

    @abstractmethod
    def verdict(self, elapsed_s: float) -> Verdict | None:
        """About once a second, with the time since the last call."""

    def on_event(self, event: Event, payload: Payload) -> None:
        """Each of the wearer's events, ahead of the next verdict."""

    def start_over(self) -> None:
        """Time outside the kind's schedule does not count."""
        self.lasted_s = 0.0

    def snapshot(self) -> dict[str, Any]:
        """What should outlive a restart, or a change to the wearer."""
        return {"lasted_s": round(self.lasted_s)}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        self.lasted_s = float(snapshot["lasted_s"])

    def over(self, words: str) -> Verdict:
        self.lasted_s = 0.0
        return Verdict(False, words)
