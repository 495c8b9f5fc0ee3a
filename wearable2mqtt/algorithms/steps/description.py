"""The step detector, as the rest of the program knows it."""

from typing import Any

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import measure, rounded
from wearable2mqtt.algorithms.steps.options import StepOptions


def _make(body: Any, options: StepOptions) -> Any:
    from wearable2mqtt.algorithms.steps.detector import StepDetector

    return StepDetector(body, options)


def _cadence(wearer: Any) -> Any:
    if not wearer.online:
        return None
    if steps := wearer.latest.get("steps"):
        return rounded(steps["cadence_per_min"])
    return None if wearer.body.activity is None else 0


DESCRIPTION = DetectorDescription(
    make=_make,
    options=StepOptions,
    order=10,
    essential=True,
    events=(EventType("steps", streaming=True),),
    entities=(
        measure(
            "cadence",
            "Cadence",
            "steps/min",
            "0 unless walking",
            value=_cadence,
            needs="movement",
            icon="mdi:walk",
            min_interval_s=30,
        ),
    ),
)
