"""From examples to a model: the ways of using the sensors are validated in turn, and the best is kept."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.builtin import BUILTIN_TRIGGER, judge_builtin
from wearable2mqtt.algorithms.gestures.examples import Example, within_limit
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.movements import Trigger, movements_in
from wearable2mqtt.algorithms.gestures.optical.features import optical_features
from wearable2mqtt.algorithms.gestures.optical.fitting import Fitted, fit_classifier
from wearable2mqtt.algorithms.gestures.optical.movements import LOOSE_SWING_RATIO
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES, check_size, folded
from wearable2mqtt.algorithms.gestures.recogniser import Recogniser, combined, source_of
from wearable2mqtt.algorithms.gestures.report import BEST_MERIT, Trial, merit, report_on
from wearable2mqtt.algorithms.gestures.shapes import View, shape_of, spread_g
from wearable2mqtt.algorithms.gestures.spotting import Spotted, best_trigger, counter_movements, spot
from wearable2mqtt.algorithms.gestures.templates import COUNTER, Evidence, Templates, fit_templates
from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.errors import InputError

MAX_COUNTER_TEMPLATES = 150
LEAST_COVERAGE = 0.6
"""A sensor is tried if it saw this share of the examples of every gesture."""
CLEAR_GAIN_EXAMPLES, CLEAR_GAIN = 1.5, 0.06
"""A further sensor costs battery, so it has to gain more than luck would."""
ARM_MARGIN, ARM_SLACK_G = 2.0, 0.05

WAYS: dict[str, tuple[View, ...]] = {
    "accelerometer": ("acc",),
    "accelerometer and gyroscope": ("gyro",),
    "PPG": ("ppg",),
    "accelerometer, then PPG": ("acc", "ppg"),
    "PPG, then accelerometer": ("ppg", "acc"),
    "accelerometer and gyroscope, then PPG": ("gyro", "ppg"),
}
"""Cheapest first. The first view finds the movements."""


class _Study(NamedTuple):
    """One view of the movements: its templates, and what it says of each movement when that is left out."""

    templates: Templates
    held_out: dict[int, list[Evidence]]
    fitted: Fitted | None


@dataclass
class _Movements:
    """The examples as one trigger cuts them, gestures first."""

    names: tuple[str, ...]
    trigger: Trigger | None
    spotted: list[Spotted]
    studies: dict[View, _Study]

    def study(self, view: View) -> _Study:
        if view not in self.studies:
            self.studies[view] = _study(view, [each.example for each in self.spotted], self.names)
        return self.studies[view]

    def trials(self, views: Sequence[View]) -> list[Trial]:
        trials, studies = [], [self.study(view) for view in views]
        for row, (example, found, _) in enumerate(self.spotted):
            if evidence := [each for study in studies for each in study.held_out.get(row, [])]:
                best, confidence = combined(evidence)
                trials.append(Trial(example.name, self.names[best], confidence, found))
        return trials

    def recogniser(self, views: Sequence[View]) -> Recogniser:
        kept: list[View] = [*views, "acc"] if "gyro" in views else [*views]
        fitted = self.study("ppg").fitted if "ppg" in views else None
        templates = {view: self.study(view).templates for view in kept}
        recogniser = Recogniser(self.names, self.trigger, templates, fitted.classifier if fitted else None)
        gestures = [each for each in self.spotted if each.example.name is not None and self.trigger is None]
        if arms := [arm for each in gestures if (arm := each.example.inside("acc")) is not None]:
            recogniser = replace(recogniser, max_arm_g=ARM_MARGIN * max(map(spread_g, arms)) + ARM_SLACK_G)
        if swing := max((each.swing for each in gestures), default=0.0):
            recogniser = replace(recogniser, max_swing=LOOSE_SWING_RATIO * swing)
        return recogniser


def train(examples: Sequence[Example], placement: Placement = "wrist") -> GestureModel:
    examples = within_limit(_spelled_alike(examples))
    gestures = [example for example in examples if example.name is not None]
    names = tuple(dict.fromkeys(example.name for example in examples if example.name is not None))
    if not gestures:
        raise InputError("there is no example of a gesture to learn from")
    check_size(len(names), len(gestures))
    clear_gain = max(CLEAR_GAIN, min(CLEAR_GAIN_EXAMPLES / len(gestures), 0.3))
    merits: dict[str, float] = {}
    chosen, to_beat = None, -np.inf
    for way, movements in _ways(examples, gestures, names):
        trials = movements.trials(WAYS[way])
        merits[way] = round(merit(trials), 3)
        if merits[way] >= to_beat:
            chosen, to_beat = (way, movements, trials), merits[way] + clear_gain
        if to_beat > BEST_MERIT:
            break
    if chosen is None:
        raise InputError(
            "neither the accelerometer nor the PPG has samples for the examples of every gesture"
        )
    best, movements, trials = chosen
    views = WAYS[best]
    fitted = movements.study("ppg").fitted if "ppg" in views else None
    method = f"{best}, with {fitted.method}" if fitted else best
    report = report_on(trials, source_of(views), method, merits)
    report.warnings.extend(_likenesses(gestures))
    return GestureModel(movements.recogniser(views), placement, tuple(examples), report)


def _spelled_alike(examples: Sequence[Example]) -> list[Example]:
    """Names that differ only in letter case are one gesture, under its last spelling."""
    spellings = {folded(example.name): example.name for example in examples if example.name}
    return [
        replace(each, name=name)
        if each.name and (name := spellings[folded(each.name)]) != each.name
        else each
        for each in examples
    ]


def _likenesses(gestures: Sequence[Example]) -> list[str]:
    alike = dict.fromkeys(
        (example.name, verdict.name)
        for example in gestures
        if example.name and example.inside("acc") is not None
        for span in movements_in(example.grids["acc"], BUILTIN_TRIGGER)
        if span.overlap(example.span) > 0 and (verdict := judge_builtin(example.at(span), BUILTIN_GESTURES))
        if verdict.name != folded(example.name)
    )
    return [
        f'"{taught}" is like the built-in {builtin}, and wins over it unless {builtin} is your SOS gesture.'
        for taught, builtin in alike
    ]


def _ways(
    examples: Sequence[Example], gestures: Sequence[Example], names: tuple[str, ...]
) -> Iterator[tuple[str, _Movements]]:
    """Each way that the examples have the sensors for, with the movements that its trigger finds."""
    cuts: dict[bool, _Movements] = {}
    for way, views in WAYS.items():
        needed: list[Sensor] = [*views, "acc"] if "gyro" in views else [*views]
        if not _covered(gestures, needed):
            continue
        if (optical := views[0] == "ppg") not in cuts:
            seen = [example for example in gestures if example.inside("acc") is not None]
            trigger = None if optical else best_trigger(seen)
            cuts[optical] = _Movements(names, trigger, _spotted(examples, trigger), {})
        if _covered([each.example for each in cuts[optical].spotted if each.example.name], needed):
            yield way, cuts[optical]


def _covered(gestures: Sequence[Example], sensors: Sequence[Sensor]) -> bool:
    seen = Counter(each.name for each in gestures if all(each.inside(s) is not None for s in sensors))
    return all(seen[name] >= LEAST_COVERAGE * n for name, n in Counter(e.name for e in gestures).items())


def _spotted(examples: Sequence[Example], trigger: Trigger | None) -> list[Spotted]:
    gestures = [spot(example, trigger) for example in examples if example.name is not None]
    usual_s = max(float(np.median([each.example.span.duration_s for each in gestures])), 1.0)
    counter = [
        movement
        for example in examples
        if example.name is None
        for movement in counter_movements(example, trigger, usual_s)
    ]
    # Corrections first, then what is most like a gesture in length.
    counter.sort(key=lambda each: (not each.mistaken, abs(np.log((each.span.duration_s + 0.1) / usual_s))))
    return gestures + [Spotted(movement, True) for movement in counter[:MAX_COUNTER_TEMPLATES]]


def _study(view: View, movements: Sequence[Example], names: tuple[str, ...]) -> _Study:
    shapes = {row: shape for row, movement in enumerate(movements) if (shape := shape_of(movement, view))}
    classes = {row: COUNTER if (name := movements[row].name) is None else names.index(name) for row in shapes}
    templates = fit_templates(view, list(shapes.values()), list(classes.values()))
    held_out = {row: [templates.evidence(shapes[row], without=index)] for index, row in enumerate(shapes)}
    rows = [row for row in shapes if classes[row] != COUNTER]
    numbers = np.array([classes[row] for row in rows])
    if view != "ppg" or len(names) < 2 or np.bincount(numbers).min() < 2:
        return _Study(templates, held_out, None)
    lights = [light for row in rows if (light := movements[row].inside("ppg")) is not None]
    fitted = fit_classifier(np.array([optical_features(light[:, 0]) for light in lights]), numbers)
    for row, log_odds in zip(rows, fitted.held_out, strict=True):
        held_out[row].append(Evidence(log_odds, np.empty(0)))
    return _Study(templates, held_out, fitted)
