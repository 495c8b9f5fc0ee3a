"""From one movement to a name and a confidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.events import Source
from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.movements import Span, Trigger
from wearable2mqtt.algorithms.gestures.optical.classifier import OpticalClassifier
from wearable2mqtt.algorithms.gestures.optical.features import optical_features
from wearable2mqtt.algorithms.gestures.shapes import Shape, View, shape_of, spread_g
from wearable2mqtt.algorithms.gestures.templates import Evidence, Templates
from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.algorithms.resampling import GRID_HZ

UNLIMITED = 1e9


class Verdict(NamedTuple):
    name: str
    confidence: float
    """From 0.5 up, the movement is more likely this gesture than anything else."""
    source: Source


def source_of(views: Sequence[View]) -> Source:
    return "imu" if "ppg" not in views else "ppg" if len(views) == 1 else "both"


def combined(evidence: Sequence[Evidence]) -> tuple[int, float]:
    """The best gesture and the confidence. All sensors name it; the first says whether it is one at all."""
    log_odds = np.sum([each.log_odds for each in evidence], axis=0)
    best = int(log_odds.argmax())
    lead = log_odds[best] - np.delete(log_odds, best).max(initial=-np.inf)
    return best, float(min(evidence[0].genuine[best], 1 / (1 + np.exp(-lead))))


@dataclass(frozen=True, eq=False)
class Recogniser:
    names: tuple[str, ...]
    trigger: Trigger | None
    """How movements are found in the acceleration; None if they are found in the PPG."""
    templates: dict[View, Templates]
    """Beside `gyro` there is always `acc`, for when the gyroscope is silent."""
    classifier: OpticalClassifier | None = None
    max_arm_g: float = UNLIMITED
    """Any swing of the arm shows in the PPG, so a finger gesture needs an arm about as still as taught."""
    max_swing: float = UNLIMITED
    """A larger optical movement means that the sensor shifts on the skin."""

    @property
    def sensors(self) -> frozenset[Sensor]:
        return frozenset(self.templates)

    def has_time_for(self, span: Span, slack: float) -> bool:
        """Whether an inertial movement lasts as long as some example, to within that factor."""
        shortest, longest = self.templates["acc"].length_range
        return shortest / slack <= span.duration_s * GRID_HZ <= longest * slack

    def judge(self, movement: Example, spare_hopeless: bool = False) -> Verdict | None:
        """None without the samples to judge by; and, if asked, at once for what is plainly no gesture."""
        views: list[View] = []
        evidence: list[Evidence] = []
        for group in self._view_groups():
            view, shape = next(((v, s) for v in group if (s := shape_of(movement, v))), (group[0], None))
            if shape is None:
                continue
            if spare_hopeless and not evidence and self._is_hopeless(movement, view, shape):
                return None
            views.append(view)
            evidence.append(self.templates[view].evidence(shape))
        if not evidence:
            return None
        if self.classifier and (light := movement.inside("ppg")) is not None:
            evidence.append(Evidence(self.classifier.log_odds(optical_features(light[:, 0])), np.empty(0)))
        best, confidence = combined(evidence)
        return Verdict(self.names[best], confidence, source_of(views))

    def _view_groups(self) -> list[list[View]]:
        """One view of each group is used: the first that has samples. The trigger's group leads."""
        inertial: list[View] = ["gyro", "acc"]
        groups: list[list[View]] = [inertial, ["ppg"]] if self.trigger else [["ppg"], inertial]
        return [known for group in groups if (known := [view for view in group if view in self.templates])]

    def _is_hopeless(self, movement: Example, view: View, shape: Shape) -> bool:
        arm = movement.inside("acc") if self.trigger is None else None
        return (arm is not None and spread_g(arm) > self.max_arm_g) or self.templates[view].is_hopeless(shape)
