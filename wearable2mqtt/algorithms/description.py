"""All that the rest of the program knows of a detector. Free of NumPy, so that settings load quickly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wearable2mqtt.algorithms.entity import Entity

if TYPE_CHECKING:
    from wearable2mqtt.algorithms.body import Body
    from wearable2mqtt.algorithms.detector import Detector


@dataclass(frozen=True)
class EventType:
    name: str
    """The `type` of the event's class."""
    kinds: tuple[str, ...] = ()
    """What its `kind` can be, if that is a closed list and not just the type again."""
    triggers_rules: bool = False
    """A rule may wait for it, with `when: {event: NAME, kind: KIND}`."""
    streaming: bool = False
    """It comes too often to list, or to deliver with any guarantee."""


@dataclass(frozen=True)
class NoOptions:
    pass


@dataclass(frozen=True, kw_only=True)
class DetectorDescription:
    """What an entry point of the group `wearable2mqtt.detectors` names."""

    make: Callable[[Body, Any], Detector]
    """Takes the body and the options. A detector's class will do."""
    options: type = NoOptions
    """A dataclass whose fields all have defaults."""
    order: int = 100
    """Lower is stepped earlier in each second, and so sees older conclusions of the others."""
    essential: bool = False
    """It is stepped even while the processor cannot keep up."""
    events: tuple[EventType, ...] = ()
    entities: tuple[Entity, ...] = ()
