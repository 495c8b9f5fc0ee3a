"""Events that come from the daemon's features, and from no detector."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.rules import HouseholdState

AlarmReason = Literal["stirring", "awake", "time", "late", "moved", "command", "unanswered"]


@dataclass(kw_only=True)
class Alarm(Event):
    type = "alarm"

    stage: Literal["ringing", "stopped"]
    reason: AlarmReason
    set_for: str
    """HH:MM."""

    @property
    def kind(self) -> str:
        return self.stage


@dataclass(kw_only=True)
class HouseholdChange(Event):
    """Announced once, for the wearer whose step brought it about."""

    type = "household"

    state: HouseholdState
    previous: HouseholdState

    @property
    def kind(self) -> str:
        return self.state


@dataclass(kw_only=True)
class TimeCame(Event):
    """For a rule alone, like the next one."""

    type = "time"

    at: str

    @property
    def kind(self) -> str:
        return self.at


@dataclass(kw_only=True)
class StateLasted(Event):
    type = "state"

    key: str
    state: object
    for_s: float

    @property
    def kind(self) -> str:
        return str(self.state).lower() if isinstance(self.state, bool) else str(self.state)


@dataclass(kw_only=True)
class RuleFailed(Event):
    """One action of a rule that fired did not work."""

    type = "rule_failed"

    rule: str
    cause: str
    """The id of the event that fired it."""
    reason: str
