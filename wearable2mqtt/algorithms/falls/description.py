"""The fall detector, as the rest of the program knows it."""

from typing import Any

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import event
from wearable2mqtt.algorithms.falls.options import FallOptions

STAGES = ("suspected", "confirmed", "recovered")


def _make(body: Any, options: FallOptions) -> Any:
    from wearable2mqtt.algorithms.falls.detector import FallDetector

    return FallDetector(body, options)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=FallOptions,
    order=20,
    essential=True,
    events=(EventType("fall", STAGES, triggers_rules=True),),
    entities=(event("fall", "Fall stage", STAGES, "Each stage of a fall", needs="acc"),),
)
