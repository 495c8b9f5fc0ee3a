"""Settings that are valid, but probably not what was meant."""

import os
import re
from collections.abc import Iterable, Iterator

from pydantic import SecretStr

from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.config.alerts import LATCHED_KINDS, NOTICE_FIELDS
from wearable2mqtt.config.fields import folded, suggestion
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.settings.rule_advice import rule_doubts
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.placeholders import placeholders_in

HASTY_S = 30.0
_PRINTED_TOPIC = re.compile("long-secret-topic|YOUR-TOPIC")


def named_gestures(settings: Settings, wearer_id: str) -> set[str]:
    """Every gesture that the settings give this wearer a use for."""
    own = settings.wearers[wearer_id]
    triggers = [rule.when for rule in settings.rules if rule.when.wearer in (None, wearer_id)]
    roles = own.sos_gesture, own.cancel_gesture, own.arming.gesture if own.arming else None
    return {name for trigger in triggers for name in (*trigger.gestures, trigger.dial) if name} | {
        *own.spotting.builtin,
        *map(folded, own.spotting.dial),
        *filter(None, roles),
    }


def missing_gestures(wearer_id: str, named: set[str], taught: Iterable[str]) -> Iterator[str]:
    known = {*map(folded, taught), *BUILTIN_GESTURES}
    for name in sorted(named - known):
        nearest = suggestion(name, sorted(known))
        yield f"{wearer_id} has no gesture {name!r} until `gestures teach` adds it; {nearest}"


def doubts(settings: Settings) -> Iterator[str]:
    for wearer_id in settings.wearers:
        if named := named_gestures(settings, wearer_id) - set(BUILTIN_GESTURES):
            yield from missing_gestures(wearer_id, named, _taught(settings, wearer_id))
    yield from rule_doubts(settings)
    alerts = settings.alerts
    channels = list(alerts.entries())
    yield from _contact_doubts(settings)
    for entry in (*channels, *(entry for rule in settings.rules for entry in rule.do)):
        if fault := entry.lasting_fault():
            yield f"{entry.label} will not work: {fault}"
    for entry in channels:
        for name in sorted(placeholders_in(entry).difference(NOTICE_FIELDS)):
            advice = suggestion(name, NOTICE_FIELDS)
            yield f"{entry.label}: {{{name}}} is unknown, and would be sent as written; {advice}"
    waits_s = [("repeat", alerts.repeat), *(("escalate.after", step.after) for step in alerts.escalate)]
    waits_s += [
        (f"{kind}.after", getattr(alerts, kind).after) for kind in ("signal_lost", "doffed", "inactive")
    ]
    for key, wait_s in waits_s:
        if wait_s < HASTY_S:
            yield f"alerts.{key} is only {wait_s:g} seconds; for minutes, write `{wait_s:g} min`"


def _text_of(value: object) -> str:
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value)


def _contact_doubts(settings: Settings) -> Iterator[str]:
    alerts = settings.alerts
    for entry in alerts.entries():
        if (url := getattr(entry, "url", None)) and _PRINTED_TOPIC.search(_text_of(url)):
            yield f"{entry.label} has a topic from the manual, which anyone can read; make up one of your own"
        if getattr(entry, "answer", False) and entry.answer_inbox() is None:
            yield f"{entry.label} cannot have buttons: only a plain ntfy, Telegram or Pushover address can"
    first = [alerts.contacts[key] for key in alerts.first_contacts]
    for wearer_id in settings.wearers if first and not alerts.notify else ():
        for kind in LATCHED_KINDS:
            if not any(each.hears(wearer_id, kind) for each in first):
                yield f"no contact hears at once of {wearer_id}'s {kind} alerts"


def _taught(settings: Settings, wearer_id: str) -> Iterable[str]:
    if not os.access(path := settings.gesture_model_path(wearer_id), os.R_OK):
        return ()
    from wearable2mqtt.algorithms.gestures.model import GestureModel

    try:
        return GestureModel.load(path).names
    except InputError:
        return ()
