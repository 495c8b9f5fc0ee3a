"""Events of the gesture detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event


@dataclass(kw_only=True)
class Gesture(Event):
    type = "gesture"

    name: str
    confidence: float
    source: Literal["imu", "ppg", "both"]

    @property
    def kind(self) -> str:
        return self.name
