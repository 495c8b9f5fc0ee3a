"""The sleep detector, as the rest of the program knows it."""

from typing import Any

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import choice, event
from wearable2mqtt.algorithms.sleep.options import SleepOptions

_TURNS = {
    "bedtime": ("Bedtime", "Once a night, when its sleep has begun", "mdi:weather-night"),
    "up_in_night": ("Up in the night", "Left the bed, too early for the morning", "mdi:lightbulb-night"),
    "back_to_bed": ("Back to bed", "Lying still again after getting up", "mdi:bed"),
    "morning": ("Morning", "Once a night, when up for the day", "mdi:weather-sunset-up"),
}


def _make(body: Any, options: SleepOptions) -> Any:
    from wearable2mqtt.algorithms.sleep.detector import SleepDetector

    return SleepDetector(body, options)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=SleepOptions,
    order=60,
    essential=True,
    events=(
        EventType("sleep", ("asleep", "awake"), triggers_rules=True),
        EventType("got_up", triggers_rules=True),
        EventType("sleep_summary", triggers_rules=True),
        *(EventType(name, triggers_rules=True) for name in _TURNS),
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
        choice(
            "night",
            "Night",
            ("day", "in_bed", "up"),
            "From bedtime to the morning it is `in_bed` or `up`, even without data",
            value=lambda wearer: wearer.pipeline.sleep.routine.phase,
            needs="acc",
            icon="mdi:weather-night",
            outlasts_link=True,
        ),
        *(
            event(key, name, (key,), about, needs="acc", icon=icon)
            for key, (name, about, icon) in _TURNS.items()
        ),
    ),
)
