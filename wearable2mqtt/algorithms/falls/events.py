"""Events of the fall detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event


@dataclass(kw_only=True)
class Fall(Event):
    """One stage of a fall. All its stages are timed at the impact."""

    type = "fall"

    stage: Literal["suspected", "confirmed", "recovered"]
    reason: str
    """In plain words, fit for a caregiver's message."""

    @property
    def kind(self) -> str:
        return self.stage
