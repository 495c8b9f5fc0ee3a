"""Movesense sensors with the GATT SensorData Protocol, which is in the stock firmware from 2.3."""

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.plugins.bluetooth import BluetoothPlugin
from wearable2mqtt.plugins.device import Capabilities
from wearable2mqtt.plugins.devices.movesense.session import MovesenseSession, MovesenseSettings


class Movesense(BluetoothPlugin[MovesenseSettings]):
    settings_model = MovesenseSettings
    session_type = MovesenseSession
    name_prefixes = ("Movesense",)

    def capabilities(self) -> Capabilities:
        heart: tuple[Sensor, ...] = ("hr", "rr") if self.settings.placement == "chest" else ()
        return Capabilities(
            streams=self.settings.streams("acc", "gyro", *heart),
            acc_rate_hz=self.settings.rate_hz,
            reports_battery=True,
            latency_s=1.5,
        )
