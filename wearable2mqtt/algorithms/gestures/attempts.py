"""Finding one prompted example in the live streams, and saying at once what is wrong with it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.examples import Example, Grids, cut
from wearable2mqtt.algorithms.gestures.movements import (
    MAX_MOVEMENT_S,
    Span,
    Trigger,
    activity_g,
    could_be_gesture,
    movements_in,
    unbroken_runs,
)
from wearable2mqtt.algorithms.gestures.optical.movements import LOOSE_SWING_RATIO, optical_movements_in
from wearable2mqtt.algorithms.gestures.shapes import View, shape_of
from wearable2mqtt.algorithms.gestures.spotting import spot
from wearable2mqtt.algorithms.gestures.templates import fit_templates
from wearable2mqtt.algorithms.resampling import GRID_HZ

WAIT_S = 6.0
"""For a movement to start, after the signal to go."""
EARLY_S = 0.8
PAUSE_S = 1.0
LEVEL_RANGE_G = (0.03, 0.11)
UNLIKE_CONFIDENCE = 0.2

NOTHING = "No movement was seen. Make it larger or brisker."
EARLY = "You moved during the countdown. Hold still until it says go."
TOO_LONG = "That went on too long. Hold still as soon as the gesture is done."
GAP = "Samples were lost. Move nearer to the receiver."
OFF_SKIN = "The optical sensor finds no pulse. It has to lie flat on the skin."
LOOSE = "The optical signal jumped. Tighten the strap."
IS_SOS = "That was taken for your SOS gesture. Choose a movement that is unlike it."
UNLIKE = "That was unlike the earlier ones. Do it the same way each time."


class Attempt(NamedTuple):
    example: Example | None
    problem: str | None = None


def attempt_in(
    grids: Grids, name: str, go_s: float, now_s: float, earlier: Sequence[Example]
) -> Attempt | None:
    """What followed the signal to go; None while it is too early to say."""
    view: View = "acc"
    span = _arm_movement(grids, go_s)
    if span is None and "ppg" in grids:
        view, span = "ppg", _finger_movement(grids, go_s)
    if span is None:
        return Attempt(None, NOTHING) if now_s > go_s + WAIT_S else None
    if span.start_s < go_s - EARLY_S:
        return Attempt(None, EARLY)
    if span.duration_s > MAX_MOVEMENT_S:
        return Attempt(None, TOO_LONG)
    if now_s < span.known_s:
        return None
    example = cut(grids, name, Span(span.start_s, span.end_s))
    if problem := _signal_problem(example, view, earlier):
        return Attempt(None, problem)
    return Attempt(example, UNLIKE if _is_unlike(example, view, earlier) else None)


def _arm_movement(grids: Grids, go_s: float) -> Span | None:
    """The first one after the signal, over or not. The level follows how still this person can hold."""
    if "acc" not in grids:
        return None
    resting = activity_g(grids["acc"]).between(go_s - 2, go_s).values
    level_g = float(np.clip(2 * np.median(resting) if len(resting) else 0, *LEVEL_RANGE_G))
    for span in movements_in(grids["acc"].between(go_s - 2 * EARLY_S, math.inf), Trigger(level_g, PAUSE_S)):
        if span.end_s > go_s and (could_be_gesture(span) or span.duration_s > MAX_MOVEMENT_S):
            # Late packets must not pass for a pause.
            heard = grids["acc"].between(span.end_s + PAUSE_S, math.inf).size > GRID_HZ // 5
            return span if heard else span._replace(known_s=span.known_s + WAIT_S)
    return None


def _finger_movement(grids: Grids, go_s: float) -> Span | None:
    spans = (movement.span for movement in optical_movements_in(grids["ppg"]))
    span = next((span for span in spans if span.start_s > go_s - EARLY_S), None)
    return span._replace(known_s=span.known_s + PAUSE_S) if span else None


def _signal_problem(example: Example, view: View, earlier: Sequence[Example]) -> str | None:
    if view == "acc":
        around = example.grids["acc"].between(example.span.start_s - PAUSE_S, example.span.end_s + PAUSE_S)
        whole = (
            len(unbroken_runs(around, GRID_HZ)) == 1 and around.time_s[-1] > example.span.end_s + PAUSE_S / 2
        )
        return None if whole else GAP
    swings = [swing for other in earlier if (swing := spot(other, None).swing)]
    return LOOSE if swings and spot(example, None).swing > LOOSE_SWING_RATIO * np.median(swings) else None


def _is_unlike(example: Example, view: View, earlier: Sequence[Example]) -> bool:
    shapes = [shape for other in earlier if (shape := shape_of(other, view))]
    if len(shapes) < 2 or (shape := shape_of(example, view)) is None:
        return False
    return bool(fit_templates(view, shapes, [0] * len(shapes)).evidence(shape).genuine[0] < UNLIKE_CONFIDENCE)
