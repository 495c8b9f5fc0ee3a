"""How well a model did on examples that it had not seen, in figures and in plain words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wearable2mqtt.algorithms.gestures.events import Source

ACCEPTED = 0.5
WEAK_RECALL, WEAK_GESTURE_RECALL, WEAK_FALSE_SHARE = 0.7, 0.6, 0.2
SPOILED_RECALL = 0.5
CONFUSED_TIMES, CONFUSED_SHARE = 2, 0.1
ADVISED_EXAMPLES = 5
BEST_MERIT = 1.0


class Trial(NamedTuple):
    """One example, judged without itself."""

    name: str | None
    named: str
    confidence: float
    found: bool

    @property
    def fired(self) -> bool:
        return self.found and self.confidence >= ACCEPTED


@dataclass(frozen=True)
class GestureScore:
    name: str
    examples: int
    accuracy: float
    """The share told apart from the other gestures."""
    recall: float
    """The share that would also have been found in the stream, and reported."""


@dataclass(frozen=True)
class Report:
    source: Source
    method: str
    tried: dict[str, float]
    """The merit of each way of using the sensors."""
    gestures: list[GestureScore]
    counter_examples: int
    false_triggers: int
    confused: list[list[str]]
    weak: bool
    warnings: list[str]

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Report":
        return replace(cls(**values), gestures=[GestureScore(**score) for score in values["gestures"]])


def merit(trials: Sequence[Trial]) -> float:
    """From 0 to 1, less the false triggers for each example: what sensors are chosen by."""
    own = [trial for trial in trials if trial.name is not None]
    right = [trial for trial in own if trial.named == trial.name]
    false = sum(trial.fired for trial in trials if trial.name is None)
    return (sum(trial.found + trial.fired for trial in right) / 2 - false / 2) / len(own)


def report_on(trials: Sequence[Trial], source: Source, method: str, tried: dict[str, float]) -> Report:
    names = dict.fromkeys(trial.name for trial in trials if trial.name is not None)
    scores = [_score(name, [trial for trial in trials if trial.name == name]) for name in names]
    counter = [trial.fired for trial in trials if trial.name is None]
    confused = _confused_pairs(trials, {score.name: score.examples for score in scores})
    recall = sum(score.recall for score in scores) / len(scores)
    jumpy = sum(counter) > max(1.0, WEAK_FALSE_SHARE * len(counter))
    warnings = []
    if recall < WEAK_RECALL:
        warnings.append(
            f"This model is too weak to use: it recognised only {recall:.0%} of its own examples. "
            "Teach fewer gestures, or larger and more distinct ones."
        )
    if jumpy:
        warnings.append(
            f"This model is too weak to use: it took {sum(counter)} of {len(counter)} ordinary movements "
            "for gestures. Choose gestures that are less like everyday movement."
        )
    warnings += [f'"{one}" and "{other}" are confused. Change one of them.' for one, other in confused]
    warnings += filter(None, map(_advice, scores))
    if not counter:
        warnings.append("No ordinary movement was seen, so false triggers are more likely.")
    weak = recall < WEAK_RECALL or jumpy
    return Report(source, method, tried, scores, len(counter), sum(counter), confused, weak, warnings)


def objection(new: Report, old: Report | None) -> str | None:
    """Why a lesson's model should not take over. A weak one may follow a weak one: mending takes steps."""
    if old and old.weak:
        return None
    if new.weak:
        return "the new model is too weak to use"
    if confused := [pair for pair in new.confused if old is None or pair not in old.confused]:
        return '"{}" and "{}" would be confused'.format(*confused[0])
    sound = {score.name for score in (old.gestures if old else ()) if score.recall >= WEAK_GESTURE_RECALL}
    spoiled = (s.name for s in new.gestures if s.name in sound and s.recall < SPOILED_RECALL)
    return next((f'"{name}" would often be missed' for name in spoiled), None)


def _score(name: str, trials: Sequence[Trial]) -> GestureScore:
    right = [trial for trial in trials if trial.named == name]
    return GestureScore(
        name, len(trials), len(right) / len(trials), sum(t.fired for t in right) / len(trials)
    )


def _confused_pairs(trials: Sequence[Trial], examples: dict[str, int]) -> list[list[str]]:
    pairs = Counter(
        tuple(sorted((trial.name, trial.named)))
        for trial in trials
        if trial.name and trial.name != trial.named
    )
    return [
        [one, other]
        for (one, other), times in pairs.most_common()
        if times >= max(CONFUSED_TIMES, CONFUSED_SHARE * (examples[one] + examples[other]))
    ]


def _advice(score: GestureScore) -> str | None:
    if score.recall >= WEAK_GESTURE_RECALL:
        return None
    if score.examples < ADVISED_EXAMPLES:
        return f'"{score.name}" has only {score.examples} of the {ADVISED_EXAMPLES} examples advised.'
    return (
        f'"{score.name}" is often missed. Teach it again, the same way each time, with a pause on each side.'
    )
