"""The interface of device plugins, found through the entry-point group `wearable2mqtt.devices`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, Literal, Protocol, TypedDict, TypeVar, Unpack

from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.config.plugins import DeviceSettings as DeviceSettings

if TYPE_CHECKING:
    import logging

    from wearable2mqtt.algorithms.samples import Samples
    from wearable2mqtt.plugins.broker import Broker
    from wearable2mqtt.plugins.radio import Bluetooth


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    streams: frozenset[tuple[Placement, Sensor]]
    acc_rate_hz: float | None = None
    switches_ppg: bool = False
    buzzes: bool = False
    has_button: bool = False
    reports_battery: bool = False
    reports_charging: bool = False
    latency_s: float = 3.0
    """How long after a sample was taken it may still arrive. The pipeline waits that long for it."""
    may_send_more: bool = False
    """Further sensors may turn up later, so no entity is ruled out for the lack of one."""
    shows_notices: bool = False
    """It has a screen, and shows `Demand.notice` on it."""


@dataclass(frozen=True, kw_only=True)
class Notice:
    """What the wearer should see: the question whether they are well, or that help is called or coming."""

    kind: Literal["asking", "called", "coming"]
    seconds_left: int | None = None
    """While asking: until help is called."""
    by: str | None = None
    """Who is coming, if that is known."""


@dataclass(frozen=True, kw_only=True)
class Demand:
    """What the pipeline wants of a device just now. Acceleration is always wanted."""

    ppg: bool = False
    gyro: bool = False
    wider_range: bool = False
    faster_acc: bool = False
    """Acceleration at 25 Hz, from a device that is set slower and can change without a gap."""
    notice: Notice | None = None
    """While there is one, a device should also keep the link that it has."""


class DeviceStatus(TypedDict, total=False):
    connected: bool
    battery_percent: int | None
    charging: bool | None
    skin_contact: bool | None
    rssi_dbm: int | None
    room: str | None
    problem: str | None
    """Why the device is not heard, in plain words, where that is known."""


class DeviceContext(Protocol):
    """All that a device plugin sees of the daemon. Call it from the event loop only."""

    @property
    def log(self) -> logging.Logger: ...

    @property
    def bluetooth(self) -> Bluetooth: ...

    @property
    def broker(self) -> Broker: ...

    @property
    def demand(self) -> Demand:
        """The present demand, to set up a new connection with."""

    def now_s(self) -> float:
        """The wearer's clock, which samples are timed by. It never goes back."""

    def skip_to(self, time_s: float) -> None:
        """Move the wearer's clock ahead, for a source that plays faster than real time."""

    def deliver(self, samples: Samples) -> None: ...

    def report(self, **status: Unpack[DeviceStatus]) -> None: ...

    def declare(self, capabilities: Capabilities) -> None:
        """Correct the capabilities, once the device has said what it is."""

    def button_pressed(self) -> None:
        """What it means is left to the wearer's settings."""

    def call_for_help(self, time_s: float | None = None) -> None:
        """Always raises an SOS, however late. `time_s` is when it was made, on the wearer's clock."""

    def say_fine(self) -> None:
        """Cancels a suspected fall, and never raises an SOS."""

    def count_faults(self, *, lost_samples: int = 0, bad_packets: int = 0) -> None: ...

    def on_demand(self, listener: Callable[[], None]) -> None:
        """Have `listener` called whenever `demand` changes. It replaces the previous listener."""


SettingsT = TypeVar("SettingsT", bound=DeviceSettings)


class DevicePlugin(ABC, Generic[SettingsT]):
    """One wearable. Keep the module's imports light: `check` loads it to validate the settings."""

    settings_model: ClassVar[type[DeviceSettings]]

    def __init__(self, settings: SettingsT, context: DeviceContext) -> None:
        self.settings, self.context = settings, context

    @abstractmethod
    def capabilities(self) -> Capabilities:
        """What the device can do, as far as is known before connecting."""

    @abstractmethod
    async def run(self) -> None:
        """Deliver samples until cancelled, then leave the device as it was found.

        If it raises, the daemon logs that and calls it again after a pause. Returning ends it for good.
        """

    async def buzz(self, duration_s: float) -> None:
        """Vibrate, if the capabilities say so."""
