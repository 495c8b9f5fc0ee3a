"""Every choice that shapes one wearer's pipeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from wearable2mqtt.algorithms.activity.options import ActivityOptions
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.gestures.options import GestureOptions
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.sleep.options import SleepOptions
from wearable2mqtt.algorithms.steps.options import StepOptions
from wearable2mqtt.algorithms.wear.options import WearOptions


@dataclass(frozen=True, kw_only=True)
class PipelineOptions:
    age_years: float | None = None
    wear: WearOptions = field(default_factory=WearOptions)
    sleep: SleepOptions = field(default_factory=SleepOptions)
    heart: HeartOptions = field(default_factory=HeartOptions)
    gestures: GestureOptions = field(default_factory=GestureOptions)
    falls: FallOptions = field(default_factory=FallOptions)
    steps: StepOptions = field(default_factory=StepOptions)
    activity: ActivityOptions = field(default_factory=ActivityOptions)
    detectors: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The options of further detectors, by name. None switches one off."""
