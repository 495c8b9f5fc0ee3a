"""Judging a movement by the nearest examples and the nearest counter-example."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.gestures.shapes import SIZE_PENALTY, Shape, View, turned_to
from wearable2mqtt.algorithms.gestures.warping import warped_distances
from wearable2mqtt.algorithms.samples import Floats

COUNTER = -1
"""The class number of a counter-example."""

NEIGHBOURS = 2
INTRICACY_POWER = 0.15
RIVAL_POWER = 0.6
"""How much a near counter-example counts against a match."""
VETO_RATIO = 1.05
"""A counter-example that is nearer than the gesture by this factor wins outright."""
UNREST_PENALTY_PER_G = 2.75
SOFTNESS = 0.15
"""The share of the limit over which confidence falls from 0.73 to 0.5."""
NAMING_PENALTY_SHARE = 0.4
"""Size and posture say more about whether a movement is a gesture than about which one."""
HOPELESS_PENALTY = 0.55


class Scale(NamedTuple):
    """Distances are smaller between courses with fewer channels."""

    limit: float
    least_spread: float
    usual_spread: float
    spread_power: float
    """A gesture whose examples differ more gets more room, but less than in proportion: five tell little."""
    far: float
    """The distance between unrelated movements."""
    temperature: float


_INERTIAL = Scale(
    limit=1.0, least_spread=0.3, usual_spread=0.5, spread_power=0.35, far=1.05, temperature=0.05
)
SCALES: dict[View, Scale] = {
    "acc": _INERTIAL,
    "gyro": _INERTIAL,
    "ppg": Scale(
        limit=0.72, least_spread=0.15, usual_spread=0.3, spread_power=0.5, far=0.72, temperature=0.1
    ),
}


class Evidence(NamedTuple):
    """A value for each gesture."""

    log_odds: Floats
    """That the movement is this gesture and not another. Sensors' evidence adds up."""
    genuine: Floats
    """From 0 to 1: that it is this gesture and not some ordinary movement."""


@dataclass(frozen=True, eq=False)
class Templates:
    view: View
    courses: Floats
    traits: Floats
    classes: NDArray[np.intp]
    spreads: Floats
    """For each gesture, how far an example usually lies from its fellows."""

    def evidence(self, shape: Shape, without: int | None = None) -> Evidence:
        """`without` leaves one template out, to validate on it."""
        warped, penalties = self.warped(shape), self.penalties(shape)
        if without is not None:
            warped[without] = np.inf
        scale, distances = SCALES[self.view], warped + penalties
        nearest = self._by_gesture(distances)
        rival = distances[self.classes == COUNTER].min(initial=np.inf) + 1e-3
        scores = nearest / self.spreads**scale.spread_power * (nearest / min(rival, scale.far)) ** RIVAL_POWER
        scores += UNREST_PENALTY_PER_G * shape.unrest_g
        scores /= shape.intricacy**INTRICACY_POWER
        excess = np.maximum(scores / scale.limit, nearest / (rival * VETO_RATIO)) - 1
        naming = self._by_gesture(warped + NAMING_PENALTY_SHARE * penalties)
        return Evidence(-naming / scale.temperature, 0.5 - 0.5 * np.tanh(excess / (2 * SOFTNESS)))

    @cached_property
    def length_range(self) -> tuple[float, float]:
        """Of the shortest and the longest gesture, in samples."""
        lengths = np.exp(self.traits[self.classes != COUNTER, 0, 0] / SIZE_PENALTY)
        return float(lengths.min()), float(lengths.max())

    def is_hopeless(self, shape: Shape) -> bool:
        """So unlike every gesture in size and posture that the costly comparison can be spared."""
        return bool(self.penalties(shape)[self.classes != COUNTER].min() > HOPELESS_PENALTY)

    def warped(self, shape: Shape) -> Floats:
        courses = self.courses if self.view == "ppg" else turned_to(shape, self.courses, self.traits)
        return warped_distances(shape.course, courses)

    def penalties(self, shape: Shape) -> Floats:
        penalties: Floats = np.sqrt(np.square(self.traits - shape.traits).sum(axis=2)).sum(axis=1)
        return penalties

    def _by_gesture(self, distances: Floats) -> Floats:
        means = []
        for gesture in range(len(self.spreads)):
            nearest = sorted(distances[self.classes == gesture].tolist())[:NEIGHBOURS]
            known = [distance for distance in nearest if distance < np.inf]
            means.append(sum(known) / len(known) if known else 10 * SCALES[self.view].far)
        return np.array(means)


def fit_templates(view: View, shapes: Sequence[Shape], classes: Sequence[int]) -> Templates:
    """Every gesture from 0 to the highest class needs at least one shape."""
    numbers, scale = np.array(classes), SCALES[view]
    courses, traits = (
        np.array([shape.course for shape in shapes]),
        np.array([shape.traits for shape in shapes]),
    )
    spreads = np.full(numbers.max() + 1, scale.usual_spread)
    for gesture in range(len(spreads)):
        own = np.flatnonzero(numbers == gesture)
        if len(own) > 1:
            fellows = Templates(view, courses[own], traits[own], np.zeros(len(own), np.intp), np.ones(1))
            usual = np.median(
                [_from_fellows(fellows, shapes[row], index) for index, row in enumerate(own.tolist())]
            )
            spreads[gesture] = max(float(usual), scale.least_spread)
    return Templates(view, courses, traits, numbers, spreads)


def _from_fellows(fellows: Templates, shape: Shape, own: int) -> float:
    distances = fellows.warped(shape) + fellows.penalties(shape)
    return float(np.sort(np.delete(distances, own))[:NEIGHBOURS].mean())
