"""A device needs charging."""

from typing import Self

from wearable2mqtt.config.alerts import BatterySettings
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict, device_key
from wearable2mqtt.daemon.features.alerts.night_ahead import NightAhead

BATTERY_RECOVERY_PERCENT = 5


class BatteryLow(Condition[BatterySettings]):
    def __init__(self, wearer: Wearer, settings: BatterySettings, device: DeviceHost) -> None:
        super().__init__(wearer, settings)
        self._device, self._night = device, NightAhead(wearer, device, settings.night)

    @classmethod
    def all_for(cls, wearer: Wearer, settings: BatterySettings) -> dict[str, Self]:
        return {device_key(device): cls(wearer, settings, device) for device in wearer.devices}

    def verdict(self, elapsed_s: float) -> Verdict | None:
        settings, status = self.settings, self._device.status
        if (percent := status.get("battery_percent")) is None:
            return None
        if warning := self._night.warning():
            return Verdict(True, warning)
        enough = percent >= settings.below_percent + BATTERY_RECOVERY_PERCENT and not self._night.in_doubt()
        if status.get("charging") or enough:
            return self.over("it is charging or charged")
        if percent >= settings.below_percent:
            return None
        self.lasted_s += elapsed_s
        if self.lasted_s < settings.after:
            return None
        return Verdict(True, f"the {self._device.label} device has {percent} % left; charge it")


CONDITION = BatteryLow
