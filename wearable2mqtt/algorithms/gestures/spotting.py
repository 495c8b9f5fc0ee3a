"""Finding a stored example's movement just as the live detector would, so that the two match."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.examples import LABEL_MARGIN_S, Example
from wearable2mqtt.algorithms.gestures.movements import (
    Span,
    Trigger,
    activity_g,
    could_be_gesture,
    movements_in,
)
from wearable2mqtt.algorithms.gestures.optical.movements import OpticalMovement, optical_movements_in
from wearable2mqtt.algorithms.names import Sensor

DEFAULT_TRIGGER = Trigger(level_g=0.06, pause_s=0.5)
TRIGGERS = [
    Trigger(level_g, pause_s)
    for pause_s in (0.4, 0.6, 0.8, 1.1, 1.3)
    for level_g in (0.11, 0.08, 0.06, 0.045, 0.03)
]
FOUND_OVERLAP, WHOLE_OVERLAP = 0.6, 0.85
PAUSE_COST_PER_S, LEVEL_GAIN_PER_G = 0.03, 0.1
"""Among triggers that do equally well, prefer the quick one that minds a restless arm least."""
FAINTEST_G = 0.025


class Spotted(NamedTuple):
    example: Example
    """With the span of its movement, or with its own if none was found."""
    found: bool
    swing: float = 0.0


def spot(example: Example, trigger: Trigger | None) -> Spotted:
    """`trigger` None is the optical movement detector."""
    sensor: Sensor = "acc" if trigger else "ppg"
    if example.inside(sensor) is None:
        return Spotted(example, False)
    if example.is_isolated(sensor):
        return Spotted(example, True)
    if trigger:
        span, overlap = _best_movement(example, _trimmed(example), trigger)
        return Spotted(example.at(span), True) if overlap > FOUND_OVERLAP else Spotted(example, False)
    if best := max(optical_movements_of(example), key=lambda movement: movement.swing, default=None):
        return Spotted(example.at(best.span), True, best.swing)
    return Spotted(example, False)


def optical_movements_of(example: Example) -> list[OpticalMovement]:
    return [
        movement
        for movement in optical_movements_in(example.grids["ppg"])
        if example.span.start_s <= (movement.span.start_s + movement.span.end_s) / 2 <= example.span.end_s
    ]


def best_trigger(examples: Sequence[Example]) -> Trigger:
    """The one that cuts these gestures out most nearly whole."""
    streamed = [(example, _trimmed(example)) for example in examples if not example.is_isolated("acc")]

    def merit(trigger: Trigger) -> float:
        overlaps = [_best_movement(example, wanted, trigger)[1] for example, wanted in streamed]
        wholeness = float(np.clip(overlaps, 0, WHOLE_OVERLAP).mean())
        return wholeness - PAUSE_COST_PER_S * trigger.pause_s + LEVEL_GAIN_PER_G * trigger.level_g

    return max(TRIGGERS, key=merit) if streamed else DEFAULT_TRIGGER


def counter_movements(example: Example, trigger: Trigger | None, usual_s: float) -> list[Example]:
    """The movements of a counter-example. One that never pauses is cut to a gesture's `usual_s`."""
    if example.mistaken:
        return [spot(example, trigger).example]
    if example.inside("acc" if trigger else "ppg") is None:
        return []
    if trigger is None:
        return [example.at(movement.span) for movement in optical_movements_of(example)]
    spans, own = [], example.span
    for span in movements_in(example.grids["acc"], trigger):
        if could_be_gesture(span) and own.start_s <= span.start_s and span.end_s <= own.end_s:
            spans.append(span)
        elif span.duration_s > 3 * usual_s:
            last_s = min(span.end_s, own.end_s) - usual_s
            starts_s = np.arange(max(span.start_s, own.start_s), last_s, usual_s).tolist()
            spans += [Span(start_s, start_s + usual_s) for start_s in starts_s]
    return [example.at(span) for span in spans]


def _trimmed(example: Example) -> Span:
    """The labelled span without the stillness at its ends."""
    activity = activity_g(example.grids["acc"]).between(example.span.start_s, example.span.end_s)
    active_s = activity.time_s[activity.values > max(FAINTEST_G, 0.05 * activity.values.max(initial=0))]
    return Span(float(active_s[0]), float(active_s[-1])) if len(active_s) > 1 else example.span


def _best_movement(example: Example, wanted: Span, trigger: Trigger) -> tuple[Span, float]:
    reach_s = LABEL_MARGIN_S + trigger.pause_s
    nearby = example.grids["acc"].between(wanted.start_s - reach_s, wanted.end_s + reach_s)
    spans = filter(could_be_gesture, movements_in(nearby, trigger))
    return max(
        ((span, span.overlap(wanted)) for span in spans), key=lambda pair: pair[1], default=(wanted, 0)
    )
