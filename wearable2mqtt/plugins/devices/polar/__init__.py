"""Polar sensors that stream raw data: the Verity Sense, the H10 and the OH1."""

from wearable2mqtt.plugins.bluetooth import BluetoothPlugin
from wearable2mqtt.plugins.device import Capabilities
from wearable2mqtt.plugins.devices.polar.session import PolarSession
from wearable2mqtt.plugins.devices.polar.settings import PolarSettings


class Polar(BluetoothPlugin[PolarSettings]):
    settings_model = PolarSettings
    session_type = PolarSession
    name_prefixes = ("Polar Sense", "Polar H10", "Polar OH1", "Polar 360", "Polar Loop")
    drops_unpaired_hosts = True

    def capabilities(self) -> Capabilities:
        """Until the device has said what it is, take it for an H10 on the chest and a Verity elsewhere."""
        if self.settings.on_chest:
            return self.settings.capabilities({"acc", "hr", "rr"}, in_sdk_mode=False)
        if self.settings.sdk_mode:
            return self.settings.capabilities({"acc", "gyro", "ppg"}, in_sdk_mode=True)
        return self.settings.capabilities({"acc", "gyro", "ppg", "hr"}, in_sdk_mode=False)
