"""Events of the heart detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import Placement


@dataclass(kw_only=True)
class Sensing(Event):
    type = "sensing"

    mode: Literal["ppg", "scg", "off"]
    reason: str

    @property
    def kind(self) -> str:
        return self.mode


@dataclass(kw_only=True)
class HeartRate(Event):
    type = "heart_rate"

    bpm: float
    source: Literal["ppg", "scg", "device"]
    quality: float
    placement: Placement
