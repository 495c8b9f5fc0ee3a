"""The course of a lesson, in the samples' time: prompts, examples, ordinary movement and a try-out."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal, NamedTuple

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.gestures import attempts
from wearable2mqtt.algorithms.gestures.examples import ALL_SENSORS, Example, cut, grids_around
from wearable2mqtt.algorithms.gestures.movements import Span
from wearable2mqtt.algorithms.gestures.options import FINGER_GESTURES, folded
from wearable2mqtt.algorithms.gestures.recogniser import Verdict
from wearable2mqtt.algorithms.names import Placement

Stage = Literal[
    "starting", "countdown", "go", "ordinary", "training", "try_out", "done", "failed", "cancelled"
]
ENDED: tuple[Stage, ...] = ("done", "failed", "cancelled")

COUNTDOWN_S = 3.0
OPTICAL_WARM_UP_S = 4.0
MAX_SILENCE_S = 20.0
MAX_BAD_ATTEMPTS = 8
MAX_UNLIKE_ATTEMPTS = 2
"""After so many in a row, it may be the earlier examples that were odd."""
NOTES_KEPT = 20


class Note(NamedTuple):
    """A word on one attempt, or a gesture of the try-out. Numbers rise through a lesson."""

    number: int
    good: bool
    text: str


class Lesson:
    """At `training` it waits for its owner to train on `examples`, and to call `try_out` or `enter`."""

    def __init__(
        self, body: Body, placement: Placement, names: Sequence[str], repeats: int, ordinary_s: float
    ) -> None:
        self.body, self.placement, self.ordinary_s = body, placement, ordinary_s
        self.names, self.repeats = tuple(names), repeats
        self.examples: list[Example] = []
        self.notes: deque[Note] = deque(maxlen=NOTES_KEPT)
        self.stage: Stage = "starting"
        self.prompt = "Rest your arm as you would before a gesture. At each Go, make it once."
        self._now_s = self._since_s = self._until_s = self._heard_s = -math.inf
        self._bad_attempts = 0
        self._called_s = -math.inf
        self._asked: tuple[str, Span] | None = None

    @property
    def gesture(self) -> str | None:
        """The one being asked for."""
        return self.names[len(self.examples) // self.repeats] if self.stage in ("countdown", "go") else None

    @property
    def taken(self) -> int:
        return sum(example.name is not None for example in self.examples)

    @property
    def seconds_left(self) -> int | None:
        timed = self.stage in ("countdown", "ordinary", "try_out")
        return max(math.ceil(self._until_s - self._now_s), 0) if timed else None

    def step(self) -> None:
        if self.stage in ENDED:
            return
        self._now_s = now_s = self.body.now_s
        if self._since_s == -math.inf:
            optical = "ppg" in self.body.site(self.placement).sensors
            self._heard_s = now_s
            self.enter("starting", self.prompt, OPTICAL_WARM_UP_S if optical else 0)
        if self.stage == "try_out" and now_s >= self._until_s:
            self.enter("done", "The gestures are in use.")
        elif self.stage not in ("training", "try_out") and self._has_samples():
            self._collect()

    def try_out(self, duration_s: float) -> None:
        self.enter("try_out", "Try the gestures. Nothing is switched yet, but an SOS is real.", duration_s)

    def saw(self, verdict: Verdict) -> None:
        if self.stage == "try_out":
            self._note(True, f"Recognised {verdict.name} (confidence {verdict.confidence:.2f}).")

    def asked_for(self, name: str, span: Span) -> bool:
        """Whether that movement answers a prompt for this very gesture."""
        if self.gesture and folded(self.gesture) == folded(name):
            return True
        return bool(self._asked and self._asked[0] == folded(name) and self._asked[1].overlap(span) > 0)

    def heard_sos(self, span: Span) -> None:
        """A movement that called for help cannot be an example of something else."""
        self._called_s = span.end_s

    def missed(self, verdict: Verdict) -> None:
        if self.stage == "try_out":
            self._note(
                False, f"Not recognised. Nearest was {verdict.name} (confidence {verdict.confidence:.2f})."
            )

    def enter(self, stage: Stage, prompt: str, duration_s: float = 0.0) -> None:
        self.stage, self.prompt = stage, prompt
        self._since_s, self._until_s = self._now_s, self._now_s + duration_s

    def _has_samples(self) -> bool:
        streams = (self.body.stream(self.placement, sensor) for sensor in ("acc", "ppg"))
        self._heard_s = max([self._heard_s, *(stream.latest_s for stream in streams if stream)])
        if self._now_s - self._heard_s > MAX_SILENCE_S:
            self.enter("failed", f"No samples came from the {self.placement} for {MAX_SILENCE_S:.0f} s.")
        return self.stage != "failed"

    def _collect(self) -> None:
        if self.stage == "go":
            self._watch_attempt()
        elif self._now_s < self._until_s:
            return
        elif self.stage == "countdown":
            self.enter("go", f"Go: {self.gesture}, then hold still.")
        elif self.stage == "ordinary":
            span = Span(self._since_s, self._now_s)
            self.examples.append(cut(grids_around(self.body, self.placement, span, ALL_SENSORS), None, span))
            self.enter("training", "Training.")
        else:
            self._next()

    def _watch_attempt(self) -> None:
        name, go_s = self.names[len(self.examples) // self.repeats], self._since_s
        grids = grids_around(self.body, self.placement, Span(go_s - 1, self._now_s), ALL_SENSORS)
        earlier = [example for example in self.examples if example.name == name]
        if (attempt := attempts.attempt_in(grids, name, go_s, self._now_s, earlier)) is None:
            return
        example, problem = (None, attempts.IS_SOS) if self._called_s > go_s else attempt
        self._asked = folded(name), Span(go_s, self._now_s)
        if problem == attempts.NOTHING and self._is_off_skin():
            problem = attempts.OFF_SKIN
        if example and (problem is None or self._bad_attempts >= MAX_UNLIKE_ATTEMPTS):
            self.examples.append(example)
            self._bad_attempts = 0
            self._note(True, f"Got {name}, {len(earlier) + 1} of {self.repeats}.")
        else:
            self._bad_attempts += 1
            self._note(False, str(problem))
        if self._bad_attempts < MAX_BAD_ATTEMPTS:
            self._next()
        else:
            self.enter("failed", f"Gave up after {MAX_BAD_ATTEMPTS} attempts at {name}. {problem}")

    def _is_off_skin(self) -> bool:
        site = self.body.site(self.placement)
        no_pulse = "acc" not in site.sensors and site.pulse is not None and not site.pulse.found
        return site.skin_contact is False or no_pulse

    def _next(self) -> None:
        if len(self.examples) < len(self.names) * self.repeats:
            name = self.names[len(self.examples) // self.repeats]
            hint = f" ({FINGER_GESTURES[name]})" if name in FINGER_GESTURES else ""
            self.enter("countdown", f"Hold still. Next: {name}{hint}.", COUNTDOWN_S)
        elif self.ordinary_s:
            prompt = "Now do ordinary things, with short pauses and no gestures: reach, drink, scratch, type."
            self.enter("ordinary", prompt, self.ordinary_s)
        else:
            self.enter("training", "Training.")

    def _note(self, good: bool, text: str) -> None:
        self.notes.append(Note(self.notes[-1].number + 1 if self.notes else 1, good, text))
