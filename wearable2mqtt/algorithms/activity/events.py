"""Events of the activity detector."""

from dataclasses import dataclass

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import ActivityState


@dataclass(kw_only=True)
class Activity(Event):
    type = "activity"

    state: ActivityState

    @property
    def kind(self) -> str:
        return self.state
