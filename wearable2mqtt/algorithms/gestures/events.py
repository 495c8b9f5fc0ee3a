"""Events of the gesture detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event

Source = Literal["imu", "ppg", "both"]
ContactProblem = Literal["off_skin", "loose_strap"]
DialPhase = Literal["turn", "end"]


@dataclass(kw_only=True)
class Gesture(Event):
    type = "gesture"

    name: str
    confidence: float
    source: Source
    woke: bool = False
    """The wearer was taken for asleep, and this was too clear to be a sleeper's movement."""

    @property
    def kind(self) -> str:
        return self.name


@dataclass(kw_only=True)
class Dial(Event):
    """The wrist has turned after the gesture `name`, or has stopped doing so."""

    type = "dial"

    name: str
    phase: DialPhase
    value: int
    """From 0 to 100, going on from where this gesture's dial was left."""
    fraction: float
    """The same from 0 to 1."""
    step: int
    """The turn since the last event in the same points, even beyond either end."""
    change: int = 0
    """The sum of this use's steps so far."""

    @property
    def kind(self) -> str:
        return self.phase


@dataclass(kw_only=True)
class GestureWarning(Event):
    """The optical sensor sits too badly for gestures."""

    type = "gesture_warning"

    problem: ContactProblem

    @property
    def kind(self) -> str:
        return self.problem
