"""Finding the installed detectors."""

import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import NamedTuple

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.errors import Wearable2MqttError

GROUP = "wearable2mqtt.detectors"

Descriptions = Mapping[str, DetectorDescription]


class Added(NamedTuple):
    """The detectors of other packages."""

    usable: Descriptions
    faults: Mapping[str, str]


def _is_built_in(entry: EntryPoint) -> bool:
    return entry.module.startswith("wearable2mqtt.")


def _in_order(found: Descriptions) -> Descriptions:
    return dict(sorted(found.items(), key=lambda item: (item[1].order, item[0])))


@cache
def _entries() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=GROUP))


@cache
def built_in_detectors() -> Descriptions:
    if found := {entry.name: entry.load() for entry in _entries() if _is_built_in(entry)}:
        return _in_order(found)
    raise Wearable2MqttError("the built-in detectors are not registered; install the package again")


@cache
def added_detectors() -> Added:
    usable, faults = {}, {}
    for entry in (entry for entry in _entries() if not _is_built_in(entry)):
        try:
            usable[entry.name] = _checked(entry.name, entry.load())
        except (Exception, SystemExit) as error:
            faults[entry.name] = f"it cannot be loaded: {error!r}"
    return Added(usable, faults)


def all_detectors() -> Descriptions:
    return _in_order({**built_in_detectors(), **added_detectors().usable})


def event_types(detectors: Descriptions) -> dict[str, EventType]:
    return {event.name: event for each in detectors.values() for event in each.events}


def _checked(name: str, description: object) -> DetectorDescription:
    """Its own name in front of all that it adds keeps one package's keys and topics from another's."""
    if not isinstance(description, DetectorDescription):
        raise TypeError("the entry point must name a DetectorDescription")
    if name in built_in_detectors() or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError("its name must be its own, in a-z, 0-9 and _")
    description.options()
    for key in (*(each.name for each in description.events), *(each.key for each in description.entities)):
        if not re.fullmatch(rf"{name}(_[a-z0-9_]+)?", key) or key in event_types(built_in_detectors()):
            raise ValueError(f"{key!r} must be {name!r}, or begin with {name + '_'!r}")
    return description
