"""Bangle.js 1 and 2, as a care watch, through a program that lives in the watch's RAM."""

from wearable2mqtt.plugins.bluetooth import BluetoothPlugin
from wearable2mqtt.plugins.device import Capabilities
from wearable2mqtt.plugins.devices.banglejs.session import BangleSession, BangleSettings


class BangleJs(BluetoothPlugin[BangleSettings]):
    settings_model = BangleSettings
    session_type = BangleSession
    name_prefixes = ("Bangle.js",)

    def capabilities(self) -> Capabilities:
        return Capabilities(
            streams=self.settings.streams("acc", "ppg"),
            acc_rate_hz=self.settings.acc_rate_hz,
            switches_ppg=True,
            buzzes=True,
            has_button=True,
            reports_battery=True,
            reports_charging=True,
            latency_s=1.5,
            shows_notices=True,
        )
