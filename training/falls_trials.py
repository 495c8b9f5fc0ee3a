"""The fall figures, measured through the real detector with a judge that has not seen the person."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import numpy as np

from lab.accuracy.edits import coarse, ends_at_rest, joined, left_lying, resampled, stays_down
from lab.datasets import LabelledRecording
from training.falls_edits import after_rest, muffled, piece
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.falls.judges import Judge
from wearable2mqtt.algorithms.falls.lessons import MOST_LOG_ODDS, Lessons, Movement
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Floats, Samples

Tables = dict[str, Floats]
"""Acceleration by placement."""
JudgeFor = Callable[[LabelledRecording], Judge | None]
Tally = Iterator[tuple[str, float, float]]
"""Each metric, with what to add above and below its fraction line."""

BLOCK_S = 600
WATCHED_S = 65
PAUSE_S = 5
STIRRING = ("sitting", "typing", "eating soup", "eating chips")
THRASHING = ("brushing teeth", "playing catch", "clapping", "folding clothes")
KINDS = {
    "out of bed": "out_of_bed",
    "slide down": "slide_down_a_wall",
    "on a chair": "from_a_seat",
    "from a seat": "from_a_seat",
    "faint": "faint",
    "sitting": "sitting_down_or_getting_up",
    "getting up": "sitting_down_or_getting_up",
    "jogging": "running",
}
"""By the first of these that a trial's label holds. The rest are slips and trips."""


class EveryLesson(Lessons):
    """The learning at its bound, for every movement at once."""

    def discount_log_odds(self, movement: Movement, now_s: float) -> float:
        return MOST_LOG_ODDS


@dataclass(frozen=True)
class Subject:
    """What is tried."""

    judge_for: JudgeFor
    options: FallOptions = field(default_factory=FallOptions)
    lessons: Callable[[], Lessons] = Lessons

    def falls(self, recording: LabelledRecording, tables: Tables) -> list[Fall]:
        """From a pipeline of only the step and fall detectors."""
        pipeline = Pipeline(PipelineOptions(falls=self.options))
        pipeline.falls.judge, pipeline.falls.lessons = self.judge_for(recording), self.lessons()
        pipeline.detectors = {"steps": pipeline.steps, "falls": pipeline.falls}
        events = []
        first_s, last_s = min(t[0, 0] for t in tables.values()), max(t[-1, 0] for t in tables.values())
        for start_s in np.arange(first_s, last_s + 1e-6, BLOCK_S):
            for placement, table in tables.items():
                rows = piece(table, start_s, BLOCK_S)
                pipeline.add(
                    Samples(cast(Placement, placement), "acc", rows[:, 0].copy(), rows[:, 1:].copy())
                )
            events += pipeline.advance(min(start_s + BLOCK_S - 1, last_s))
        return [event for event in events + pipeline.finish() if isinstance(event, Fall)]


class Trials:
    """The figures are named as in `benchmarks.accuracy falls`, with some more."""

    def __init__(self, recordings: Sequence[LabelledRecording], cache: Path | None) -> None:
        self._recordings, self._cache = recordings, cache

    def suspicions(self, subject: Subject, *set_names: str, variants: bool = True) -> dict[str, float]:
        """Of acted trials: the falls suspected within 6 s, and the others with no suspicion."""

        def tally(recording: LabelledRecording) -> Tally:
            for variant, tables in self._variants(recording, variants):
                falls = subject.falls(recording, tables)
                if recording.truth["falls"]:
                    yield f"{variant}sensitivity", reached(falls, "suspected", 6), 1
                else:
                    yield f"{variant}specificity", not falls, 1

        return self._shares(tally, set_names)

    def outcomes(self, subject: Subject, *set_names: str, variants: bool = True) -> dict[str, float]:
        """Whether a caregiver hears: of a fall that keeps someone down, and of a task that ends at rest."""

        def tally(recording: LabelledRecording) -> Tally:
            (place, table), *_ = self._tables(recording).items()
            spans, watches = recording.truth["falls"], {"": table}
            if variants and place == "wrist":
                watches["muffled."] = muffled(table)
            if spans and not recording.truth.get("recovers"):
                down = {watch: stays_down(rows, spans) for watch, rows in watches.items()}
                if variants:
                    down |= {f"{watch}after_rest.": after_rest(rows) for watch, rows in down.items()}
                for variant, rows in down.items():
                    alerted = reached(subject.falls(recording, {place: rows}), "confirmed", 90)
                    yield f"{variant}stays_down.alerted", alerted, 1
                    if variants and "muffled" not in variant:
                        yield f"{variant}stays_down.{_kind(recording)}", alerted, 1
            elif not spans and ends_at_rest(table):
                for watch, rows in watches.items():
                    falls = subject.falls(recording, {place: left_lying(rows)})
                    yield f"{watch}then_rests.spared", not reached(falls, "confirmed", np.inf), 1

        return self._shares(tally, set_names)

    def false_alarms(self, subject: Subject, *set_names: str) -> dict[str, float]:
        """In recordings with no fall: a day at the wrist or the one device worn, and a night in bed."""

        def tally(recording: LabelledRecording) -> Tally:
            (place, table), *_ = self._tables(recording).items()
            falls, intervals_s = subject.falls(recording, {place: table}), np.diff(table[:, 0])
            days = float(intervals_s[intervals_s < 2].sum()) / 86400
            unit, amount = ("night", 1.0) if "sleep" in recording.truth else ("day", days)
            for stage in ("suspected", "confirmed"):
                yield f"false_{stage}_per_{unit}", sum(fall.stage == stage for fall in falls), amount

        return self._shares(tally, set_names)

    def left_down(self, subject: Subject, *set_names: str) -> dict[str, float]:
        """Each fall goes on with its last posture, or with a seated or an active person's arm movement."""
        endings = {"stirring": self._tasks(STIRRING), "thrashing": self._tasks(THRASHING)}
        fallen = [r for r in self._recordings if r.truth.get("falls") and not r.truth.get("recovers")]

        def tally(recording: LabelledRecording) -> Tally:
            if recording not in fallen:
                return
            wrist = recording.table("wrist.acc", self._cache)
            extended = {"lying": piece(left_lying(wrist), wrist[0, 0], np.ptp(wrist[:, 0]) + WATCHED_S)}
            for name, tasks in endings.items():
                walk, task = tasks[fallen.index(recording) % len(tasks)]
                extended[name] = joined(wrist, task)
                # That person's walk comes first, from which the detector learns how their arm hangs.
                # A pause keeps the seam between two people's watches out of the fall's window.
                earlier = walk - (walk[-1, 0] - wrist[0, 0] + PAUSE_S, 0, 0, 0)
                extended[f"{name}_after_a_walk"] = np.vstack([earlier, extended[name]])
            for name, table in extended.items():
                yield (
                    f"left_{name}.confirmed",
                    reached(subject.falls(recording, {"wrist": table}), "confirmed", 60),
                    1,
                )

        return self._shares(tally, set_names)

    def _shares(
        self, tally: Callable[[LabelledRecording], Tally], set_names: Iterable[str]
    ) -> dict[str, float]:
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        for recording in (each for each in self._recordings if each.set_name in set_names):
            for metric, count, total in tally(recording):
                sums[f"{recording.set_name}.{metric}"] += count, total
        return {metric: float(count / total) for metric, (count, total) in sums.items()}

    def _tables(self, recording: LabelledRecording) -> Tables:
        """The wrist's first."""
        streams = sorted((s for s in recording.streams if s.endswith(".acc")), key=lambda s: s != "wrist.acc")
        return {stream.removesuffix(".acc"): recording.table(stream, self._cache) for stream in streams}

    def _variants(self, recording: LabelledRecording, every: bool) -> Iterator[tuple[str, Tables]]:
        (place, table), *others = self._tables(recording).items()
        yield "", {place: table}
        if every and place == "wrist":
            yield "coarse.", {place: coarse(table)}
            yield "slow.", {place: resampled(table, 12.5)}
            yield "muffled.", {place: muffled(table)}
            for other, rows in others:
                yield f"{other}_alone.", {other: rows}
                if other == "pocket":
                    yield "with_phone.", {place: table, other: rows}

    def _tasks(self, names: Sequence[str]) -> list[tuple[Floats, Floats]]:
        """Everyone's doing of those tasks, each after a piece of their walking, from half a minute in."""
        pieces = {}
        for recording in self._recordings:
            for start_s, _, name in recording.truth.get("tasks", ()):
                if name in (*names, "walking"):
                    table = recording.table("wrist.acc", self._cache)
                    pieces[recording.person, name] = piece(table, start_s + 30, WATCHED_S)
        return [(pieces[person, "walking"], task) for (person, name), task in pieces.items() if name in names]


def reached(falls: list[Fall], stage: str, within_s: float) -> bool:
    return any(fall.stage == stage and fall.decided_s - fall.time_s <= within_s for fall in falls)


def _kind(recording: LabelledRecording) -> str:
    return next((kind for words, kind in KINDS.items() if words in recording.truth["label"]), "slip_or_trip")
