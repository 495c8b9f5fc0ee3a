"""Recorded nights through the real sleep detector: as epochs to train on, and as events to score."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lab import datasets
from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import inside
from lab.accuracy.sleep import STAGES as STAGE_OF_LABEL
from lab.datasets import LabelledRecording
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import SENSORS
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Floats, Samples
from wearable2mqtt.algorithms.sleep.detector import SleepDetector
from wearable2mqtt.algorithms.sleep.epochs import ACTIVE_S, EPOCH_S, NOT_MEASURED, WEAR, WORN, Flags, Table
from wearable2mqtt.algorithms.sleep.options import SleepOptions
from wearable2mqtt.algorithms.sleep.scorers import PublishedScorer, Scorer
from wearable2mqtt.algorithms.sleep.stages import STAGES, Stager

SCORED_SETS = ("ichi14_sleep", "walch_sleep", "nurse_shifts", "wear_bench")
BLOCK_S = 900


class Night(NamedTuple):
    table: Table
    asleep: Flags
    labelled: Flags
    stages: NDArray[np.int_]
    """An index into `STAGES`, or -1."""

    @property
    def is_slow(self) -> bool:
        return bool((self.table[:, ACTIVE_S] == NOT_MEASURED).all())


class Models(NamedTuple):
    scorer: Scorer
    stager: Stager | None


class _Sleepless(PublishedScorer):
    """Finds no sleep, so that collecting epochs needs none of the models that are yet to be made."""

    def hindsight(self, table: Table) -> Flags:
        return np.zeros(len(table), bool)


class EpochCollector(Detector):
    """Keeps every epoch that the sleep detector makes."""

    def __init__(self, source: SleepDetector) -> None:
        super().__init__(source.body)
        self.source = source
        self.rows: dict[float, Table] = {}

    def step(self) -> None:
        if (log := self.source.log) and log.end_s not in self.rows and len(log.table):
            self.rows[log.end_s] = log.table[-1].copy()


def sleep_pipeline(models: Models, with_heart: bool) -> Pipeline:
    """Only the detectors that sleep leans on."""
    pipeline = Pipeline(PipelineOptions(sleep=SleepOptions(scorer="angle")))  # starts without a model file
    pipeline.sleep = SleepDetector(pipeline.body, SleepOptions(), *models)
    names = ("steps", "wear", "heart") if with_heart else ("steps", "wear")
    pipeline.detectors = {name: pipeline.detectors[name] for name in names} | {"sleep": pipeline.sleep}
    return pipeline


def run(tables: Mapping[str, Floats], pipeline: Pipeline) -> list[Event]:
    events, (first_s, last_s) = [], tables["wrist.acc"][[0, -1], 0]
    for start_s in np.arange(first_s, last_s, BLOCK_S):
        for sensor in SENSORS:
            if (table := tables.get(f"wrist.{sensor}")) is not None:
                rows = table[slice(*table[:, 0].searchsorted((start_s, start_s + BLOCK_S)))]
                pipeline.add(Samples("wrist", sensor, rows[:, 0].copy(), rows[:, 1:].copy()))
        events += pipeline.advance(min(start_s + BLOCK_S - 1, last_s))
    return events + pipeline.finish()


def night_of(recording: LabelledRecording, cache: Path | None) -> Night:
    pipeline = sleep_pipeline(Models(_Sleepless("angle"), None), "wrist.hr" in recording.streams)
    pipeline.detectors["epochs"] = collector = EpochCollector(pipeline.sleep)
    run({stream: recording.table(stream, cache) for stream in recording.streams}, pipeline)
    table, centres_s = np.array([*collector.rows.values()]), np.array([*collector.rows]) - EPOCH_S / 2
    spans = recording.truth.get("sleep", [(0, np.inf, "wake")])
    asleep = inside(centres_s, [span for span in spans if span[2] == "sleep"])
    stages = np.full(len(table), -1)
    for span in recording.truth.get("stages", ()):
        if (stage := STAGE_OF_LABEL.get(span[2], "")) in STAGES:
            stages[inside(centres_s, [span])] = STAGES.index(stage)
    return Night(table, asleep, inside(centres_s, spans) & (table[:, WEAR] == WORN), stages)


class InProcessBench(Bench):
    """The accuracy benchmark, with models of our choice for each person and `others` for the rest."""

    def __init__(
        self, data: Path, cache: Path | None, models_of: Mapping[str, Models], others: Models
    ) -> None:
        super().__init__(data, Path(), jobs=1, people=None)
        self.sets = {
            name: [
                Recording(r.truth | {"person": r.person}, {s: r.table(s, cache) for s in r.streams})
                for r in datasets.recordings_for_testing(data, name)
            ]
            for name in SCORED_SETS
        }
        self.models_of, self.others = models_of, others

    def analyze(self, recordings: list[Recording], *options: Any) -> list[Recording]:
        done = []
        for recording in recordings:
            models = self.models_of.get(recording.truth["person"], self.others)
            tables = {stream: recording.table(stream) for stream in recording.streams}
            events = run(tables, sleep_pipeline(models, "wrist.hr" in tables))
            done.append(replace(recording, events=[event.payload() for event in events]))
        return done
