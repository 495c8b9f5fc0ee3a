"""The fall figures, measured through the real detector with a judge that has not seen the person."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import cast

import numpy as np

from lab.accuracy.edits import coarse, joined, left_lying, resampled
from lab.datasets import LabelledRecording
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.falls.judges import Judge
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Floats, Samples

Tables = dict[str, Floats]
"""Acceleration by placement."""
JudgeFor = Callable[[LabelledRecording], Judge | None]

BLOCK_S = 600
WATCHED_S = 65
PAUSE_S = 5
STIRRING = ("sitting", "typing", "eating soup", "eating chips")
THRASHING = ("brushing teeth", "playing catch", "clapping", "folding clothes")


class Trials:
    def __init__(self, recordings: Sequence[LabelledRecording], cache: Path | None) -> None:
        self._recordings, self._cache = recordings, cache

    def figures(
        self, judge_for: JudgeFor, *set_names: str, options: FallOptions | None = None
    ) -> dict[str, float]:
        """Named as in `benchmarks.accuracy falls`, with some more."""
        counts: dict[str, float] = defaultdict(float)
        totals: dict[str, float] = defaultdict(float)
        chosen = [recording for recording in self._recordings if recording.set_name in set_names]
        acted_sets = {recording.set_name for recording in chosen if recording.truth.get("falls")}
        for recording in chosen:
            acted = recording.set_name in acted_sets
            for variant, tables in self._variants(recording, acted):
                falls = detected(tables, judge_for(recording), options)
                for metric, count, total in _tally(recording, acted, tables, falls):
                    counts[f"{recording.set_name}.{variant}{metric}"] += count
                    totals[f"{recording.set_name}.{variant}{metric}"] += total
        return {key: count / totals[key] for key, count in counts.items()}

    def left_down(
        self, judge_for: JudgeFor, set_name: str, options: FallOptions | None = None
    ) -> dict[str, float]:
        """Each fall goes on with its last posture, or with a seated or an active person's arm movement."""
        endings = {"stirring": self._tasks(STIRRING), "thrashing": self._tasks(THRASHING)}
        confirmed = defaultdict(list)
        fallen = [r for r in self._recordings if r.set_name == set_name and r.truth["falls"]]
        for index, recording in enumerate(fallen):
            wrist = recording.table("wrist.acc", self._cache)
            extended = {"lying": _from(left_lying(wrist), wrist[0, 0], np.ptp(wrist[:, 0]) + WATCHED_S)}
            for name, tasks in endings.items():
                walk, task = tasks[index % len(tasks)]
                extended[name] = joined(wrist, task)
                # That person's walk comes first, from which the detector learns how their arm hangs.
                # A pause keeps the seam between two people's watches out of the fall's window.
                earlier = walk - (walk[-1, 0] - wrist[0, 0] + PAUSE_S, 0, 0, 0)
                extended[f"{name}_after_a_walk"] = np.vstack([earlier, extended[name]])
            for name, table in extended.items():
                falls = detected({"wrist": table}, judge_for(recording), options)
                confirmed[f"{set_name}.left_{name}.confirmed"].append(reached(falls, "confirmed", 60))
        return {key: float(np.mean(found)) for key, found in confirmed.items()}

    def _variants(self, recording: LabelledRecording, acted: bool) -> Iterator[tuple[str, Tables]]:
        tables = {s[:-4]: recording.table(s, self._cache) for s in recording.streams if s.endswith(".acc")}
        if (wrist := tables.pop("wrist", None)) is not None:
            yield "", {"wrist": wrist}
            if acted:
                yield "coarse.", {"wrist": coarse(wrist)}
                yield "slow.", {"wrist": resampled(wrist, 12.5)}
            if acted and "pocket" in tables:
                yield "with_phone.", {"wrist": wrist, "pocket": tables["pocket"]}
        for placement, table in tables.items():
            yield f"{placement}_alone.", {placement: table}

    def _tasks(self, names: Sequence[str]) -> list[tuple[Floats, Floats]]:
        """Everyone's doing of those tasks, each after a piece of their walking, from half a minute in."""
        pieces = {}
        for recording in self._recordings:
            for start_s, _, name in recording.truth.get("tasks", ()):
                if name in (*names, "walking"):
                    table = recording.table("wrist.acc", self._cache)
                    pieces[recording.person, name] = _from(table, start_s + 30, WATCHED_S)
        return [(pieces[person, "walking"], task) for (person, name), task in pieces.items() if name in names]


def _from(table: Floats, start_s: float, duration_s: float) -> Floats:
    return table[slice(*table[:, 0].searchsorted((start_s, start_s + duration_s)))]


def detected(tables: Tables, judge: Judge | None, options: FallOptions | None = None) -> list[Fall]:
    """The fall events, from a pipeline of only the step and fall detectors."""
    pipeline = Pipeline(PipelineOptions(falls=options or FallOptions()))
    pipeline.falls.judge = judge
    pipeline.detectors = {"steps": pipeline.steps, "falls": pipeline.falls}
    events = []
    first_s, last_s = min(t[0, 0] for t in tables.values()), max(t[-1, 0] for t in tables.values())
    for start_s in np.arange(first_s, last_s + 1e-6, BLOCK_S):
        for placement, table in tables.items():
            rows = _from(table, start_s, BLOCK_S)
            pipeline.add(Samples(cast(Placement, placement), "acc", rows[:, 0].copy(), rows[:, 1:].copy()))
        events += pipeline.advance(min(start_s + BLOCK_S - 1, last_s))
    return [event for event in events + pipeline.finish() if isinstance(event, Fall)]


def reached(falls: list[Fall], stage: str, within_s: float) -> bool:
    return any(fall.stage == stage and fall.decided_s - fall.time_s <= within_s for fall in falls)


def _tally(
    recording: LabelledRecording, acted: bool, tables: Tables, falls: list[Fall]
) -> Iterator[tuple[str, int, float]]:
    """Each metric with what to add above and below its fraction line."""
    if recording.truth.get("falls"):
        yield "sensitivity", reached(falls, "suspected", 6), 1
    elif acted:
        yield "specificity", not falls, 1
    else:
        for stage in ("suspected", "confirmed"):
            yield (
                f"false_{stage}_per_day",
                sum(fall.stage == stage for fall in falls),
                _days(*tables.values()),
            )


def _days(table: Floats) -> float:
    """The time that samples cover, gaps left out."""
    intervals_s = np.diff(table[:, 0])
    return float(intervals_s[intervals_s < 2].sum()) / 86400
