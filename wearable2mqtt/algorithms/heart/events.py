"""Events of the heart detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import Placement

SensingMode = Literal["ppg", "scg", "off"]
SourceName = Literal["ppg", "scg", "device"]


@dataclass(kw_only=True)
class Sensing(Event):
    type = "sensing"

    mode: SensingMode
    reason: str

    @property
    def kind(self) -> str:
        return self.mode


@dataclass(kw_only=True)
class HeartRate(Event):
    type = "heart_rate"

    bpm: float
    source: SourceName
    quality: float
    placement: Placement
