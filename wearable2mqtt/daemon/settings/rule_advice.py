"""Rules that are valid, but cannot do what was meant."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime, timedelta
from typing import Any

from wearable2mqtt.algorithms.activity.events import Activity
from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Dial, Gesture
from wearable2mqtt.algorithms.registry import all_detectors
from wearable2mqtt.algorithms.sleep import events as night
from wearable2mqtt.algorithms.wear.events import Worn
from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.config.rules import RuleSettings, is_one_of
from wearable2mqtt.config.schedule import in_schedule
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.entities import Entity, entities_with
from wearable2mqtt.daemon.core.events import Alarm, HouseholdChange, StateLasted, TimeCame
from wearable2mqtt.daemon.core.wearer import Button
from wearable2mqtt.plugins.placeholders import placeholders_in

_EVENTS: tuple[type[Event], ...] = (
    *(Activity, Alarm, Button, Dial, Fall, Gesture, HouseholdChange, StateLasted, TimeCame, Worn),
    *(
        night.BackToBed,
        night.Bedtime,
        night.GotUp,
        night.Morning,
        night.Sleep,
        night.SleepSummary,
        night.UpInNight,
    ),
)
_IN_EVERY_EVENT = ("type", "event_type", "id", "wearer", "wearer_name", "time", "decided", "rule")
_ADDED = {"gesture": ("admitted", "withheld"), "dial": ("admitted", "withheld"), "sleep_summary": ("title",)}
_A_MONDAY = datetime(2024, 1, 1)


def rule_doubts(settings: Settings) -> Iterator[str]:
    states = {entity.key: entity for entity in entities_with(all_detectors()) if entity.is_state}
    for number, rule in enumerate(settings.rules, 1):
        found = (
            *_unknown_placeholders(rule, states),
            *_impossible_conditions(rule, states),
            *_missing_rooms(rule, settings),
            *_calls_for_help(rule, settings),
        )
        yield from (f"{rule.name or f'rule {number}'}: {doubt}" for doubt in dict.fromkeys(found))


def _unknown_placeholders(rule: RuleSettings, states: dict[str, Entity]) -> Iterator[str]:
    """Another package's event may have any field."""
    event_type = rule.when.awaited[0]
    for event in (each for each in _EVENTS if each.type == event_type):
        own = {field.name for field in fields(event)} - {"time_s", "decided_s", "trace"}
        known = sorted({*own, *_IN_EVERY_EVENT, *_ADDED.get(event_type, ()), *states})
        for name in sorted(placeholders_in(rule.do).difference(known)):
            advice = suggestion(name, known)
            advice = advice if len(advice) < 100 else "use a field of the event or a key of the state"
            yield f"{{{name}}} is unknown, and would be sent as written; {advice}"


def _impossible_conditions(rule: RuleSettings, states: dict[str, Entity]) -> Iterator[str]:
    when, conditions = rule.when, rule.conditions
    own = conditions.state | conditions.wearers.get(when.wearer or "", {})
    for key, wanted in (each for state in (own, *conditions.wearers.values()) for each in state.items()):
        values = wanted if isinstance(wanted, list) else [wanted]
        is_number = key in states and (states[key].state_class or states[key].most)
        if not values or (is_number and not any(map(_is_number_or_null, values))):
            yield f"`{key}` is never {wanted!r}; a condition compares with one value, or a list of them"
    for key in ("sleep", "worn", "activity", "household"):
        if (value := getattr(when, key)) is not None and key in own and not is_one_of(value, own[key]):
            yield f"it waits for `{key}: {str(value).lower()}`, so its condition on `{key}` is never true"
    for key, barred, allowance in (("sleep", "asleep", "while_asleep"), ("worn", False, "while_doffed")):
        needed = key in own and is_one_of(own[key], barred)
        if needed and (when.gestures or when.dial) and not getattr(rule, allowance):
            yield f"its condition on `{key}` needs `{allowance}: true`"
    moments = [
        _A_MONDAY + timedelta(days=day, hours=time.hour, minutes=time.minute)
        for time in when.time or ()
        for day in time.weekdays
    ]
    if moments and not any(in_schedule(conditions.time, moment) for moment in moments):
        yield "its time never lies within `if.time`"


def _is_number_or_null(value: Any) -> bool:
    return value is None or str(value).strip().lstrip("-").replace(".", "", 1).isdecimal()


def _missing_rooms(rule: RuleSettings, settings: Settings) -> Iterator[str]:
    asked = (rule.conditions.state, rule.when.state or {}, *rule.conditions.wearers.values())
    uses_room = "room" in placeholders_in(rule.do) or any(state.get("room") for state in asked)
    if uses_room and not settings.knows_rooms:
        yield "it needs the wearer's room, which is never known without satellites or proxies"


def _calls_for_help(rule: RuleSettings, settings: Settings) -> Iterator[str]:
    for wearer_id, wearer in settings.wearers.items():
        gestures = (*rule.when.gestures, rule.when.dial)
        if rule.when.wearer in (None, wearer_id) and wearer.sos_gesture and wearer.sos_gesture in gestures:
            yield f"{wearer.sos_gesture!r} is also the SOS gesture of {wearer_id}, so each use calls for help"
