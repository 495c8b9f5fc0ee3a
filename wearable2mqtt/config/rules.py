"""Settings of the rules that map events to actions."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, JsonValue, model_validator

from wearable2mqtt.algorithms.description import EventType
from wearable2mqtt.algorithms.names import ActivityState
from wearable2mqtt.algorithms.registry import all_detectors, event_types
from wearable2mqtt.config.fields import (
    GestureName,
    Seconds,
    Section,
    SettingError,
    Topic,
    folded,
    spelt_as_choice,
    suggestion,
)
from wearable2mqtt.config.plugins import ActionEntry
from wearable2mqtt.config.schedule import ALWAYS, Schedule

_TRIGGER_KEYS = ("gesture", "sequence", "sleep", "worn", "fall", "activity", "event")
_OWN_EVENTS = (EventType("button", triggers_rules=True),)
"""Those that come from the daemon, and from no detector."""


def awaitable_events() -> dict[str, EventType]:
    described = (*event_types(all_detectors()).values(), *_OWN_EVENTS)
    return {each.name: each for each in described if each.triggers_rules}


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
    event: Annotated[str, AfterValidator(spelt_as_choice)] | None = None
    kind: Annotated[str, AfterValidator(spelt_as_choice)] | None = None
    """Of `event`. Without it, any will do."""

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if sum(getattr(self, key) is not None for key in _TRIGGER_KEYS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_TRIGGER_KEYS)}")
        return self

    @model_validator(mode="after")
    def _event_is_known(self) -> Self:
        known = awaitable_events() if self.event else {}
        if self.event and self.event not in known:
            raise SettingError(
                f"{self.event[:80]!r} is not a choice; {suggestion(self.event, known)}", "event"
            )
        if self.kind and not self.event:
            raise SettingError("this goes with `event`", "kind")
        if self.kind and self.event and self.kind not in (kinds := known[self.event].kinds):
            raise SettingError(f"{self.kind[:80]!r} is not a choice; {suggestion(self.kind, kinds)}", "kind")
        return self

    def awaits(self, event_type: str, kind: str) -> bool:
        if self.event and not self.kind:
            return event_type == self.event
        return self.awaited == (event_type, folded(kind))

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
            return self.event, self.kind or self.event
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
