"""Train the default sleep scorer, and cross-validate it by person through the real detector."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from lab import datasets
from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import inside, kappa
from lab.accuracy.sleep import sleep as sleep_metrics
from lab.datasets import LabelledRecording
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import SENSORS
from wearable2mqtt.algorithms.network import Network
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.algorithms.sleep import actigraphy, scorers
from wearable2mqtt.algorithms.sleep.detector import SleepDetector
from wearable2mqtt.algorithms.sleep.epochs import EPOCH_S, MINUTE_TURN, WEAR, WORN, Table, level
from wearable2mqtt.algorithms.sleep.features import HINDSIGHT_SPANS, LIVE_SPANS, features
from wearable2mqtt.algorithms.sleep.options import SleepOptions
from wearable2mqtt.algorithms.sleep.scorers import PublishedScorer, Scorer, TrainedScorer

SETS = ("ichi14_sleep", "walch_sleep", "nurse_shifts")
FOLDS = 5
INVERSE_PENALTY = 0.1
BLOCK_S = 900
ANGLES_DEG = (3.0, 6.0, 10.0, 15.0, 20.0)
AWAKE_SHARES = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)


class Night(NamedTuple):
    table: Table
    asleep: NDArray[np.bool_]
    labelled: NDArray[np.bool_]


class EpochCollector(Detector):
    """Keeps every epoch that the sleep detector makes."""

    def __init__(self, source: SleepDetector) -> None:
        super().__init__(source.body)
        self.source = source
        self.rows: dict[float, Table] = {}

    def step(self) -> None:
        if (log := self.source.log) and log.end_s not in self.rows and len(log.table):
            self.rows[log.end_s] = log.table[-1].copy()


def sleep_pipeline(scorer: Scorer) -> Pipeline:
    """Only the detectors that sleep leans on."""
    pipeline = Pipeline(PipelineOptions(sleep=SleepOptions(scorer="angle")))  # starts without a model file
    pipeline.sleep = SleepDetector(pipeline.body, SleepOptions(), scorer)
    pipeline.detectors = {"steps": pipeline.steps, "wear": pipeline.wear, "sleep": pipeline.sleep}
    return pipeline


def run(recording: LabelledRecording, pipeline: Pipeline, cache: Path | None) -> list[Event]:
    tables = {s: recording.table(f"wrist.{s}", cache) for s in SENSORS if f"wrist.{s}" in recording.streams}
    events = []
    for start_s in np.arange(0, tables["acc"][-1, 0], BLOCK_S):
        for sensor, table in tables.items():
            rows = table[slice(*table[:, 0].searchsorted((start_s, start_s + BLOCK_S)))]
            pipeline.add(Samples("wrist", sensor, rows[:, 0].copy(), rows[:, 1:].copy()))
        events += pipeline.advance(min(start_s + BLOCK_S - 1, tables["acc"][-1, 0]))
    return events + pipeline.finish()


def night_of(recording: LabelledRecording, cache: Path | None) -> Night:
    pipeline = sleep_pipeline(PublishedScorer("angle"))
    pipeline.detectors["epochs"] = collector = EpochCollector(pipeline.sleep)
    run(recording, pipeline, cache)
    table, centres_s = np.array([*collector.rows.values()]), np.array([*collector.rows]) - EPOCH_S / 2
    spans = recording.truth.get("sleep", [(0, np.inf, "wake")])
    asleep = inside(centres_s, [span for span in spans if span[2] == "sleep"])
    return Night(table, asleep, inside(centres_s, spans) & (table[:, WEAR] == WORN))


def fitted(nights: Sequence[Night]) -> TrainedScorer:
    def network(spans: NDArray[np.int_]) -> Network:
        rows = np.vstack([features(night.table, spans)[night.labelled] for night in nights])
        labels = np.concatenate([night.asleep[night.labelled] for night in nights])
        regression = LogisticRegression(C=INVERSE_PENALTY, solver="newton-cholesky")
        return datasets.exported(make_pipeline(StandardScaler(), regression).fit(rows, labels))

    return TrainedScorer(network(LIVE_SPANS), network(HINDSIGHT_SPANS))


def best_angle_rule(nights: Sequence[Night]) -> tuple[float, float]:
    """The two thresholds that the SmartMove paper leaves open."""

    def agreement(rule: tuple[float, float]) -> float:
        truth, found = [], []
        for night in nights:
            turned = night.table[1::2, MINUTE_TURN] >= level(rule[0])
            truth.append(night.asleep[1::2][night.labelled[1::2]])
            found.append(actigraphy.angle(turned, rule[1])[night.labelled[1::2]])
        return kappa(np.concatenate(truth), np.concatenate(found))

    return max(product(ANGLES_DEG, AWAKE_SHARES), key=agreement)


class InProcessBench(Bench):
    """The accuracy benchmark, with a scorer of our choice for each person."""

    def __init__(self, data: Path, cache: Path | None, scorer_of: Mapping[str, Scorer]) -> None:
        super().__init__(data, Path(), jobs=1, people=None)
        self.sets = {name: self.sets[name] for name in SETS}
        self.cache, self.scorer_of = cache, scorer_of

    def analyze(self, recordings: list[Recording], *options: Any) -> list[Recording]:
        done = []
        for recording in recordings:
            source = LabelledRecording(Path(str(recording.streams["wrist.acc"])).parent, recording.truth)
            events = run(source, sleep_pipeline(self.scorer_of[source.person]), self.cache)
            done.append(replace(recording, events=[event.payload() for event in events]))
        return done

    def show(self, title: str) -> None:
        for metric, value in sleep_metrics(self):
            print(f"{title:16} {metric:42} {value:8.3f}", flush=True)


def main() -> None:
    parser = datasets.argument_parser(__doc__)
    parser.add_argument("--compare", action="store_true", help="measure the published scorers instead")
    arguments = parser.parse_args()
    data, cache = arguments.data, arguments.cache
    recordings = datasets.recordings_for_training(data, *SETS)
    if arguments.compare:
        for name in ("angle", "cole_kripke", "sadeh"):
            InProcessBench(data, cache, {r.person: PublishedScorer(name) for r in recordings}).show(name)
        return
    nights = {recording: night_of(recording, cache) for recording in recordings}
    shipped = fitted([*nights.values()])
    arrays = shipped.live.to_arrays("live_") | shipped.night.to_arrays("night_")
    datasets.save_arrays(Path(scorers.__file__).with_name(scorers.MODEL_FILE), scorers.MODEL_FORMAT, arrays)
    in_laboratory = [night for recording, night in nights.items() if "sleep" in recording.truth]
    print("angle scorer: best at {} degrees and a waking share of {}".format(*best_angle_rule(in_laboratory)))
    held_out: dict[str, Scorer] = {}
    for training, tests in datasets.folds_by_person([*nights], FOLDS):
        held_out |= dict.fromkeys((test.person for test in tests), fitted([nights[r] for r in training]))
    InProcessBench(data, cache, held_out).show("cross-validated")


if __name__ == "__main__":
    main()
