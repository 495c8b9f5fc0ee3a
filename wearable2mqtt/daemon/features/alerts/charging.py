"""A band on its charger is neither taken off nor lost, for a time."""

from typing import Any

from wearable2mqtt.config.schedule import in_schedule
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import in_words

MORNING_GRACE_S = 3600.0
"""Once the night has ended, for putting it on."""


class Charging:
    """Some devices fall silent on the charger, so their last word counts."""

    def __init__(self, wearer: Wearer, devices: list[DeviceHost]) -> None:
        self._wearer, self._devices = wearer, devices
        self._lasted_s: float | None = None
        self._counted_s = 0.0

    @property
    def cause(self) -> str | None:
        if self._lasted_s is None:
            return None
        return f"it has been on its charger for {in_words(self._lasted_s)}, so a fall would go unnoticed"

    def excuses(self, elapsed_s: float) -> bool:
        """Call it once for each verdict."""
        said = {device.last_said_charging for device in self._devices}
        if True not in said and (self._lasted_s is None or None not in said):
            self._lasted_s, self._counted_s = None, 0.0
            return False
        hub = self._wearer.hub
        settings = hub.settings.alerts.overridden_by(self._wearer.settings.alerts).doffed
        self._lasted_s, self._counted_s = (self._lasted_s or 0.0) + elapsed_s, self._counted_s + elapsed_s
        if in_schedule(settings.overnight, hub.clock.local()):
            self._counted_s = min(self._counted_s, settings.charging - MORNING_GRACE_S)
        return self._counted_s < settings.charging

    def snapshot(self) -> dict[str, Any]:
        return (
            {} if self._lasted_s is None else {"charging_s": [round(self._lasted_s), round(self._counted_s)]}
        )

    def restore(self, snapshot: dict[str, Any]) -> None:
        if "charging_s" in snapshot:
            self._lasted_s, self._counted_s = map(float, snapshot["charging_s"])
