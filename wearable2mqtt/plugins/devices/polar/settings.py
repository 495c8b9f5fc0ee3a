"""The settings of the `polar` plugin, and what follows from them."""

from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings
from wearable2mqtt.plugins.device import Capabilities

WIDEST_RANGE_G = 16
GYRO_RANGE_DPS = 2000
FULLEST_FRAME_SAMPLES = 140
"""A frame is sent only when it is full, and a still sensor packs the most samples into one."""


class PolarSettings(BluetoothDeviceSettings):
    """Of the rates and ranges that the device offers, the nearest is taken."""

    sdk_mode: bool = True
    acc_rate_hz: Annotated[int, Field(ge=12, le=416)] | None = None
    acc_range_g: Annotated[int, Field(ge=2, le=WIDEST_RANGE_G)] | None = None
    ppg_rate_hz: Annotated[int, Field(ge=22, le=176)] = 55

    def rate_hz(self, sensor: Sensor) -> int:
        if sensor == "ppg":
            return self.ppg_rate_hz
        # The heart's vibrations reach 50 Hz; movement needs far less.
        return self.acc_rate_hz or (200 if self.on_chest and sensor == "acc" else 52)

    def range(self, sensor: Sensor, wider: bool) -> int:
        if sensor != "acc":
            return GYRO_RANGE_DPS
        return WIDEST_RANGE_G if wider else self.acc_range_g or (4 if self.on_chest else 8)

    def capabilities(
        self, sensors: Collection[Sensor], in_sdk_mode: bool, acc_rate_hz: int | None = None
    ) -> Capabilities:
        acc_rate_hz = acc_rate_hz or self.rate_hz("acc")
        optical = "ppg" in sensors
        return Capabilities(
            streams=self.streams(*sensors),
            acc_rate_hz=acc_rate_hz,
            switches_ppg=optical and in_sdk_mode,
            reports_battery=True,
            latency_s=0.5 + FULLEST_FRAME_SAMPLES / min(acc_rate_hz, 52) if optical else 2.0,
        )
