"""Settings of the rules that map events to actions."""

import json
from collections.abc import Collection, Iterable
from typing import Annotated, Any, Literal, Self, get_args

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
from wearable2mqtt.config.schedule import ALWAYS, Schedule
from wearable2mqtt.config.steps import Buzz, Cancel, Delay, StepEntry
from wearable2mqtt.config.times import Times

HouseholdState = Literal["awake", "asleep", "up_in_night", "first_up", "away"]
HOUSEHOLD_STATES: tuple[str, ...] = get_args(HouseholdState)
ALARM_STAGES = ("ringing", "stopped")
_STATE_KEYS = ("sleep", "worn", "activity", "household")
_TRIGGER_KEYS = ("gesture", "sequence", "dial", *_STATE_KEYS, "state", "fall", "event", "time")
_OWN_EVENTS = (
    EventType("button", triggers_rules=True),
    EventType("alarm", ALARM_STAGES, triggers_rules=True),
    EventType("household", HOUSEHOLD_STATES, triggers_rules=True),
)
"""Those that come from the daemon, and from no detector."""


def awaitable_events() -> dict[str, EventType]:
    described = (*event_types(all_detectors()).values(), *_OWN_EVENTS)
    return {each.name: each for each in described if each.triggers_rules}


def is_one_of(value: Any, wanted: Any) -> bool:
    """Compared as people read them: letter case aside, and 1 the same as "1" and 1.0."""

    def spelling(item: Any) -> str | float:
        text = (item if isinstance(item, str) else json.dumps(item)).strip().casefold()
        try:
            return float(text)
        except ValueError:
            return text

    return spelling(value) in map(spelling, wanted if isinstance(wanted, list | tuple) else [wanted])


def value_in(payload: bytes, key: str | None) -> Any:
    """A message as JSON or as text, or what lies at a dotted path in it. Raises KeyError if nothing does."""
    value: Any = payload.decode(errors="replace")
    try:
        value = json.loads(value)
        for part in key.split(".") if key else ():
            value = value[part]
    except (ValueError, KeyError, TypeError, RecursionError):
        if key:
            raise KeyError(key) from None
    return value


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
    """Of `event`. Without it, any will do, but an alarm must be ringing."""
    dial: GestureName | None = None
    household: HouseholdState | None = None
    state: Annotated[dict[str, JsonValue], Field(min_length=1, max_length=1)] | None = None
    time: Times | None = None
    lasting: Seconds | None = Field(default=None, alias="for")

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if sum(getattr(self, key) is not None for key in _TRIGGER_KEYS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_TRIGGER_KEYS)}")
        if self.wearer and (self.household or self.event == "household"):
            raise SettingError("the household is everyone; ask about one person under `if.wearers`", "wearer")
        if self.lasting is not None and self.held is None:
            raise SettingError(f"this goes with a state: {', '.join(_STATE_KEYS)} or state", "for")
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
        if self.held:
            return False
        if self.event and not self.kind:
            return event_type == self.event and (event_type, kind) != ("alarm", "stopped")
        return self.awaited == (event_type, folded(kind))

    @property
    def held(self) -> tuple[str, Any] | None:
        """The key of the state and its wanted value, if this trigger watches the state and no event."""
        if self.state:
            return next(iter(self.state.items()))
        states = ((key, value) for key in _STATE_KEYS if (value := getattr(self, key)) is not None)
        return None if self.lasting is None else next(states, None)

    @property
    def gestures(self) -> tuple[str, ...]:
        return (self.gesture,) if self.gesture is not None else self.sequence or ()

    @property
    def awaited(self) -> tuple[str, str]:
        """The type and kind of the event that completes this trigger."""
        if self.gestures:
            return "gesture", self.gestures[-1]
        if self.dial:
            return "dial", "turn"
        if self.time or self.held:
            return ("time", "time") if self.time else ("state", "state")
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
    wearers: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """As `state`, for each wearer named."""


class RuleSettings(Section):
    name: str | None = None
    when: Trigger
    conditions: Conditions = Field(default_factory=Conditions, alias="if")
    cooldown: Seconds = 0.0
    buzz: bool = False
    while_asleep: bool = False
    while_doffed: bool = False
    do: tuple[StepEntry, ...] = Field(min_length=1)
    while_waiting: Literal["restart", "ignore"] = "restart"
    """What firing again does to a run that waits behind a delay."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if all(isinstance(entry, Delay) for entry in self.do):
            raise SettingError("a delay needs an action after it", "do")
        return self

    def check_references(self, wearers: Collection[str], rules: Iterable[Self], *path: str | int) -> None:
        """Every wearer and rule that it names must exist."""
        named: dict[tuple[str | int, ...], str | None] = {("when", "wearer"): self.when.wearer}
        named |= {("if", "wearers", wearer_id): wearer_id for wearer_id in self.conditions.wearers}
        names = [folded(rule.name) for rule in rules if rule.name]
        for index, entry in enumerate(self.do):
            if isinstance(entry, Buzz):
                named["do", index, "wearer"] = entry.wearer
            elif isinstance(entry, Cancel) and folded(entry.cancel) not in names:
                message = f"there is no rule named {entry.cancel[:80]!r}; {suggestion(entry.cancel, names)}"
                raise SettingError(message, *path, "do", index, "cancel")
        for place, wearer_id in named.items():
            if wearer_id and wearer_id not in wearers:
                message = f"there is no wearer {wearer_id!r}; {suggestion(wearer_id, wearers)}"
                raise SettingError(message, *path, *place)


class ArmingSettings(Section):
    gesture: GestureName
    window: Seconds = 8.0
    buzz: bool = True
