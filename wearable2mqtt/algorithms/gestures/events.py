"""Events of the gesture detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event

Source = Literal["imu", "ppg", "both"]
ContactProblem = Literal["off_skin", "loose_strap"]


@dataclass(kw_only=True)
class Gesture(Event):
    type = "gesture"

    name: str
    confidence: float
    source: Source

    @property
    def kind(self) -> str:
        return self.name


@dataclass(kw_only=True)
class GestureWarning(Event):
    """The optical sensor sits too badly for gestures."""

    type = "gesture_warning"

    problem: ContactProblem

    @property
    def kind(self) -> str:
        return self.problem
