"""Events of the wear detector."""

from dataclasses import dataclass

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import MotionState, Placement


@dataclass(kw_only=True)
class Motion(Event):
    type = "motion"

    placement: Placement
    state: MotionState

    @property
    def kind(self) -> str:
        return self.state


@dataclass(kw_only=True)
class Worn(Event):
    type = "worn"

    worn: bool | None

    @property
    def kind(self) -> str:
        return {True: "worn", False: "doffed", None: "unknown"}[self.worn]


@dataclass(kw_only=True)
class Relaxation(Event):
    type = "relaxation"

    score: int | None
    """From 0 to 100; None unless worn and awake."""
