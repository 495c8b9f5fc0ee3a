"""The sleep detector, as the rest of the program knows it."""

from typing import Any

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import choice, event
from wearable2mqtt.algorithms.sleep.options import SleepOptions


def _make(body: Any, options: SleepOptions) -> Any:
    from wearable2mqtt.algorithms.sleep.detector import SleepDetector

    return SleepDetector(body, options)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=SleepOptions,
    order=60,
    events=(
        EventType("sleep", ("asleep", "awake"), triggers_rules=True),
        EventType("got_up", triggers_rules=True),
        EventType("sleep_summary", triggers_rules=True),
    ),
    entities=(
        choice(
            "sleep",
            "Sleep",
            ("asleep", "awake"),
            "Null while doffed or without data",
            value=lambda wearer: None if wearer.body.sleep == "unknown" else wearer.body.sleep,
            needs="acc",
            icon="mdi:sleep",
        ),
        event(
            "sleep",
            "Sleep change",
            ("asleep", "awake", "unknown"),
            "Carries `previous`",
            needs="acc",
            icon="mdi:sleep",
        ),
        event(
            "got_up",
            "Got up",
            ("got_up",),
            "Left the bed, in the night or in the morning",
            needs="acc",
            icon="mdi:bed-empty",
        ),
    ),
)
