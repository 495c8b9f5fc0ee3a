"""Settings of the rules that map events to actions."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from wearable2mqtt.algorithms.names import ActivityState
from wearable2mqtt.config.fields import GestureName, Seconds, Section, Topic
from wearable2mqtt.config.plugins import ActionEntry
from wearable2mqtt.config.schedule import ALWAYS, Schedule

_TRIGGER_KEYS = ("gesture", "sequence", "sleep", "worn", "fall", "activity", "event")


class Trigger(Section):
    wearer: str | None = None
    gesture: GestureName | None = None
    sequence: Annotated[tuple[GestureName, ...], Field(min_length=2, max_length=8)] | None = None
    within: Seconds = 5.0
    min_confidence: float = Field(default=0.0, ge=0, le=1)
    sleep: Literal["asleep", "awake"] | None = None
    worn: bool | None = None
    fall: Literal["suspected", "confirmed", "recovered"] | None = None
    activity: ActivityState | None = None
    event: Literal["got_up", "sleep_summary", "button"] | None = None

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if sum(getattr(self, key) is not None for key in _TRIGGER_KEYS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_TRIGGER_KEYS)}")
        return self

    @property
    def gestures(self) -> tuple[str, ...]:
        return (self.gesture,) if self.gesture is not None else self.sequence or ()

    @property
    def awaited(self) -> tuple[str, str]:
        """The type and kind of the event that completes this trigger."""
        if self.gestures:
            return "gesture", self.gestures[-1]
        if self.worn is not None:
            return "worn", "worn" if self.worn else "doffed"
        if self.event:
            return self.event, self.event
        return next((key, kind) for key in _TRIGGER_KEYS if (kind := getattr(self, key)))


class TopicCondition(Section):
    topic: Topic
    key: str | None = None
    """A path into a JSON payload, such as `attributes.room`."""
    equals: tuple[JsonValue, ...] = Field(min_length=1)


class Conditions(Section):
    time: Schedule = ALWAYS
    state: dict[str, Any] = Field(default_factory=dict)
    mqtt: tuple[TopicCondition, ...] = ()


class RuleSettings(Section):
    name: str | None = None
    when: Trigger
    conditions: Conditions = Field(default_factory=Conditions, alias="if")
    cooldown: Seconds = 0.0
    buzz: bool = False
    while_asleep: bool = False
    while_doffed: bool = False
    do: tuple[ActionEntry, ...] = Field(min_length=1)


class ArmingSettings(Section):
    gesture: GestureName
    window: Seconds = 8.0
    buzz: bool = True
