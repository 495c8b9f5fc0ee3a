"""The wear detector, as the rest of the program knows it."""

from typing import Any, get_args

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import button, choice, flag, latest, measure
from wearable2mqtt.algorithms.names import MotionState
from wearable2mqtt.algorithms.wear.options import WearOptions

_LIVELINESS = (None, "doffed", "low", "high")


def _make(body: Any, options: WearOptions) -> Any:
    from wearable2mqtt.algorithms.wear.detector import WearDetector

    return WearDetector(body, options)


def _motion(wearer: Any) -> Any:
    return max((site.motion for site in wearer.body.sites.values()), key=_LIVELINESS.index, default=None)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=WearOptions,
    order=30,
    essential=True,
    events=(
        EventType("worn", ("worn", "doffed"), triggers_rules=True),
        EventType("motion", get_args(MotionState), streaming=True),
        EventType("relaxation", streaming=True),
    ),
    entities=(
        flag(
            "worn", "Worn", "A device is on the body", value=lambda wearer: wearer.body.worn, icon="mdi:watch"
        ),
        choice(
            "motion",
            "Motion",
            get_args(MotionState),
            "The liveliest device's motion state",
            value=_motion,
            needs="acc",
            icon="mdi:motion",
            min_interval_s=20,
        ),
        measure(
            "relaxation",
            "Relaxation",
            "%",
            "Length and depth of stillness while awake",
            value=latest("relaxation", "score"),
            needs="acc",
            icon="mdi:meditation",
            min_interval_s=300,
        ),
        button(
            "calibrate",
            "Calibrate unworn",
            "Learn the noise of devices that lie unworn",
            needs="acc",
            diagnostic=True,
        ),
    ),
)
