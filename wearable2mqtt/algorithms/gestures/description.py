"""The gesture detector, as the rest of the program knows it."""

from typing import Any

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import button, event
from wearable2mqtt.algorithms.gestures.options import GestureOptions


def _make(body: Any, options: GestureOptions) -> Any:
    from wearable2mqtt.algorithms.gestures.detector import GestureDetector

    return GestureDetector(body, options)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=GestureOptions,
    order=70,
    essential=True,
    events=(
        EventType("gesture"),
        EventType("dial", ("turn", "end"), streaming=True),
        EventType("gesture_warning", ("off_skin", "loose_strap")),
    ),
    entities=(
        button(
            "wrong_gesture",
            "Last gesture was wrong",
            "Learn the last trigger as a counter-example",
            needs="gestures",
            icon="mdi:thumb-down",
        ),
        event(
            "dial",
            "Dial",
            ("turn", "end"),
            "The wrist turns after a gesture; carries `value` and `step`",
            needs="gestures",
            icon="mdi:knob",
        ),
    ),
)
