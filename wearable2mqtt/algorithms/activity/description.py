"""The activity detector, as the rest of the program knows it."""

from typing import Any, get_args

from wearable2mqtt.algorithms.activity.options import ActivityOptions
from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import choice
from wearable2mqtt.algorithms.names import ActivityState


def _make(body: Any, options: ActivityOptions) -> Any:
    from wearable2mqtt.algorithms.activity.detector import ActivityDetector

    return ActivityDetector(body, options)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=ActivityOptions,
    order=40,
    events=(EventType("activity", get_args(ActivityState), triggers_rules=True),),
    entities=(
        choice(
            "activity",
            "Activity",
            get_args(ActivityState),
            "What the wearer is doing",
            value=lambda wearer: wearer.body.activity,
            needs="movement",
            icon="mdi:human",
            min_interval_s=10,
        ),
    ),
)
