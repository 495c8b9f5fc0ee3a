"""Settings of the `mqtt` device."""

from typing import Literal

from pydantic import Field

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.config.fields import Topic
from wearable2mqtt.plugins.device import DeviceSettings


class MqttDeviceSettings(DeviceSettings):
    topic: Topic
    sensors: tuple[Sensor, ...] = Field(default=("acc",), min_length=1)
    """What to expect. Any other sensor is taken up once it sends."""
    acc_unit: Literal["g", "mg", "m/s2"] = "g"
    gyro_unit: Literal["deg/s", "rad/s"] = "deg/s"

    @property
    def identity(self) -> str:
        return f"{self.plugin}:{self.topic}"
