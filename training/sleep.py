"""Train the sleep scorer and the stages, and cross-validate them by person through the real detector."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from lab import datasets
from lab.accuracy.metrics import Metrics, kappa
from lab.accuracy.sleep import sleep as sleep_metrics
from training import sleep_trials
from training.sleep_nights import InProcessBench, Models, Night, night_of
from wearable2mqtt.algorithms.network import Network
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.sleep import actigraphy, scorers, stages
from wearable2mqtt.algorithms.sleep.epochs import (
    ACTIVE_S,
    BUSY,
    HEART_RATE,
    MINUTE_TURN,
    NOT_MEASURED,
    TURNED_S,
    level,
    runs,
)
from wearable2mqtt.algorithms.sleep.features import HINDSIGHT_SPANS, LIVE_SPANS, features
from wearable2mqtt.algorithms.sleep.scorers import PublishedScorer, TrainedScorer
from wearable2mqtt.algorithms.sleep.stages import Stager, stage_features

SETS = ("ichi14_sleep", "walch_sleep", "nurse_shifts")
FOLDS = 5
INVERSE_PENALTY, STAGES_INVERSE_PENALTY = 0.1, 0.01
ANGLES_DEG = (3.0, 6.0, 10.0, 15.0, 20.0)
AWAKE_SHARES = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
NAP_EPOCHS, BEFORE_NAP_EPOCHS, AFTER_NAP_EPOCHS = 80, 100, 60
SLOWED_WEIGHT, LIVE_NAP_WEIGHT = 0.2, 0.07
"""More of either would cost agreement on the real nights."""
SPOT_EVERY_EPOCHS = (4, 10, 20)


def regression(
    rows: Sequence[Floats],
    labels: Sequence[NDArray[Any]],
    inverse_penalty: float,
    weights: Floats | None = None,
) -> Network:
    scaler = StandardScaler().fit(table := np.vstack(rows))
    model = LogisticRegression(C=inverse_penalty, solver="newton-cholesky")
    return datasets.exported(model.fit(scaler.transform(table), np.concatenate(labels), weights), scaler)


def slowed(night: Night) -> Night:
    """As one sample in 30 s would show it. No slow recording holds a waking day."""
    table = night.table.copy()
    table[:, [ACTIVE_S, TURNED_S, BUSY]] = NOT_MEASURED
    return night._replace(table=table)


def naps(nights: Sequence[Night], days: Sequence[Night]) -> Iterator[Night]:
    """Forty minutes of real sleep, set between two spells of work."""
    asleep = np.repeat([False, True, False], [BEFORE_NAP_EPOCHS, NAP_EPOCHS, AFTER_NAP_EPOCHS])
    for number, night in enumerate(nights):
        day = days[number % len(days)]
        work = (slowed(day) if night.is_slow else day).table[: BEFORE_NAP_EPOCHS + AFTER_NAP_EPOCHS]
        for first in [first for first, stop in runs(night.asleep) if stop - first >= NAP_EPOCHS][:2]:
            table = np.insert(work, BEFORE_NAP_EPOCHS, night.table[first : first + NAP_EPOCHS], axis=0)
            yield Night(table, asleep, np.ones(len(table), bool), np.full(len(table), -1))


def fitted_scorer(recorded: Sequence[Night]) -> TrainedScorer:
    days = [night for night in recorded if not night.asleep.any()]
    weighted = [(night, 1.0) for night in recorded]
    weighted += [(slowed(n), SLOWED_WEIGHT if n.asleep.any() else 1.0) for n in recorded if not n.is_slow]

    def network(spans: NDArray[np.int_], nap_weight: float) -> Network:
        nights = [*weighted, *((nap, nap_weight) for nap in naps(recorded, days))]
        rows = [features(night.table, spans, by_rate=True)[night.labelled] for night, _ in nights]
        weights = np.repeat([weight for _, weight in nights], [len(own) for own in rows])
        return regression(
            rows, [night.asleep[night.labelled] for night, _ in nights], INVERSE_PENALTY, weights
        )

    live = network(LIVE_SPANS, LIVE_NAP_WEIGHT)
    return TrainedScorer(live, network(HINDSIGHT_SPANS, 0.0), network(HINDSIGHT_SPANS, 1.0), by_rate=True)


def fitted_stager(nights: Sequence[Night], scorer: TrainedScorer) -> Stager:
    def network(intervals: Sequence[int]) -> Network:
        rows, labels = [], []
        for night, every in product(nights, intervals):
            table = night.table.copy()
            table[np.arange(len(table)) % every > 0, HEART_RATE] = 0
            if table[:, HEART_RATE].any():
                rows.append(stage_features(table, scorer.hindsight(table))[night.stages >= 0])
                labels.append(night.stages[night.stages >= 0])
        return regression(rows, labels, STAGES_INVERSE_PENALTY)

    return Stager(network([1]), network(SPOT_EVERY_EPOCHS))


def fitted(nights: Sequence[Night]) -> tuple[TrainedScorer, Stager]:
    scorer = fitted_scorer(nights)
    return scorer, fitted_stager(nights, scorer)


def save(scorer: TrainedScorer, stager: Stager) -> None:
    for module, networks in (
        (scorers, {use: getattr(scorer, use) for use in scorers.USES}),
        (stages, stager._asdict()),
    ):
        arrays = {
            key: array for use, net in networks.items() for key, array in net.to_arrays(f"{use}_").items()
        }
        datasets.save_arrays(
            Path(str(module.__file__)).with_name(module.MODEL_FILE), module.MODEL_FORMAT, arrays
        )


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


def main() -> None:
    parser = datasets.argument_parser(__doc__)
    parser.add_argument("--compare", action="store_true", help="measure the published scorers instead")
    parser.add_argument("--trials", action="store_true", help="measure naps, mornings and the alarm instead")
    arguments = parser.parse_args()
    data, cache = arguments.data, arguments.cache
    recordings = datasets.recordings_for_training(data, *SETS)
    if arguments.compare:
        for name in ("angle", "cole_kripke", "sadeh"):
            bench = InProcessBench(data, cache, {}, Models(PublishedScorer(name), None))
            show(name, sleep_metrics(bench))
        return
    nights = {recording: night_of(recording, cache) for recording in recordings}
    shipped = fitted([*nights.values()])
    save(*shipped)
    in_laboratory = [night for recording, night in nights.items() if "sleep" in recording.truth]
    print("angle scorer: best at {} degrees and a waking share of {}".format(*best_angle_rule(in_laboratory)))
    held_out: dict[str, Models] = {}
    for training, tests in datasets.folds_by_person([*nights], FOLDS):
        models = Models(*fitted([nights[r] for r in training]))
        held_out |= dict.fromkeys((test.person for test in tests), models)
    bench = InProcessBench(data, cache, held_out, Models(*shipped))
    show(
        "cross-validated",
        sleep_trials.trials(bench, in_laboratory) if arguments.trials else sleep_metrics(bench),
    )


def show(title: str, metrics: Metrics) -> None:
    for metric, value in metrics:
        print(f"{title:16} {metric:56} {value:8.3f}", flush=True)


if __name__ == "__main__":
    main()
