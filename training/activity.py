"""Train an activity classifier, and score it through the real detector on people that it has not seen."""

from collections.abc import Callable, Iterator
from itertools import chain, product
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from lab import datasets
from lab.accuracy import movement
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, mean
from lab.detector_bench import DetectorBench
from training.activity_labels import CHAIR_TRIALS, SETS, UNKNOWN, Classes, Example, examples
from training.activity_variants import among_fidgets, excerpt, varied
from wearable2mqtt.algorithms.activity import models, svm, trained
from wearable2mqtt.algorithms.activity.detector import ActivityDetector
from wearable2mqtt.algorithms.activity.frames import (
    CLASSES,
    CONTEXT_CELLS,
    FRAME_CELLS,
    RESTING,
    RISING,
    padded,
)
from wearable2mqtt.algorithms.activity.options import ActivityOptions, ClassifierName
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.names import LIMBS
from wearable2mqtt.algorithms.network import Arrays
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

SCORED_SETS = ("uji_tug", "wisdm_watch", "ichi14_sleep")
FOLDS = 4
EXCERPT_CELLS = 30 * GRID_HZ
TRANSITION_VARIANTS = 24
TRANSITION_FRAMES_KEPT = 0.4
FIDGETING_SHARE = 0.5
RESTING_FRAMES_KEPT = 0.7
WALKING_FRAMES_KEPT = 0.18
VARIED_SHARE = 0.6
HIDDEN_UNITS = (64, 32)
EPOCHS = 10
WEIGHT_DECAY = 0.03
SVM_PENALTY = 32
SVM_ROWS_PER_CLASS = (1200, 1200, 400, 400)


class Rows(NamedTuple):
    features: NDArray[np.float32]
    classes: Classes
    people: NDArray[np.str_]

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Rows":
        return Rows(self.features[chosen], self.classes[chosen], self.people[chosen])


def variants(
    example: Example, fidgets: list[Example], rng: np.random.Generator
) -> Iterator[tuple[Example, float]]:
    """Versions of an example, each with the share of its frames to keep. Transitions are scarce."""
    if (example.classes >= RISING).any():
        yield from [(example, 1.0)] * 3
        for _ in range(TRANSITION_VARIANTS):
            busy = example.placement in LIMBS and rng.random() < FIDGETING_SHARE
            yield (
                varied(among_fidgets(example, fidgets, rng) if busy else example, rng),
                TRANSITION_FRAMES_KEPT,
            )
        return
    for _ in range(1 + example.acceleration.size // EXCERPT_CELLS):
        piece = excerpt(example, EXCERPT_CELLS, rng)
        share = RESTING_FRAMES_KEPT if (piece.classes == RESTING).any() else WALKING_FRAMES_KEPT
        yield (varied(piece, rng) if rng.random() < VARIED_SHARE else piece), share


def training_rows(name: ClassifierName, taught: list[Example]) -> Rows:
    rng, parts = np.random.default_rng(0), []
    # None of these is scored, so no fold hears its test people in them.
    unscored = [example for example in taught if not example.person.startswith(SCORED_SETS)]
    fidgets = [e for e in unscored if e.placement in LIMBS and (e.classes == RESTING).all()]
    for original in taught:
        if name == "svm":
            versions = [(excerpt(original, EXCERPT_CELLS, rng), 1.0)]
        else:
            versions = list(variants(original, fidgets, rng))
        for example, share in versions:
            whole = example.acceleration.size // FRAME_CELLS * FRAME_CELLS
            cells = padded(example.acceleration.values[:whole], CONTEXT_CELLS, CONTEXT_CELLS)
            classes = example.classes[FRAME_CELLS // 2 : whole : FRAME_CELLS]
            kept = (classes != UNKNOWN) & (rng.random(len(classes)) < share)
            if name == "svm":
                # As in the paper, only the central windows of a transition carry its label.
                kept &= (classes == np.roll(classes, 2)) & (classes == np.roll(classes, -2))
            features = (
                svm.nine_features(cells) if name == "svm" else trained.features(cells, example.placement)
            )
            parts.append(
                (features[kept].astype(np.float32), classes[kept], np.full(kept.sum(), example.person))
            )
    return Rows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fit_network(rows: Rows) -> Arrays:
    scaler = StandardScaler().fit(rows.features)
    model = MLPClassifier(
        HIDDEN_UNITS, alpha=WEIGHT_DECAY, batch_size=256, random_state=np.random.RandomState(0)
    )
    features, history = scaler.transform(rows.features), []
    for _ in range(EPOCHS):
        model.partial_fit(features, rows.classes, classes=CLASSES)
        history.append(datasets.exported(model, scaler).to_arrays())
    # The mean of the last epochs' weights is steadier than any one of them.
    return {name: np.mean([past[name] for past in history[EPOCHS // 2 :]], axis=0) for name in history[0]}


def fit_svm(rows: Rows) -> Arrays:
    rng = np.random.default_rng(0)
    drawn = [rng.permutation(np.flatnonzero(rows.classes == c))[: SVM_ROWS_PER_CLASS[c]] for c in CLASSES]
    rows = rows.where(np.concatenate(drawn))
    scaler = StandardScaler().fit(rows.features)
    model = SVC(C=SVM_PENALTY, gamma=svm.GAMMA).fit(scaler.transform(rows.features), rows.classes)
    return svm_arrays(model, scaler)


def svm_arrays(model: SVC, scaler: StandardScaler) -> Arrays:
    """libsvm packs each vector's weights by opposing class; here each pair gets a column."""
    owners = np.repeat(CLASSES, model.n_support_)
    weights: Floats = np.column_stack(
        [(owners == a) * model.dual_coef_[b - 1] + (owners == b) * model.dual_coef_[a] for a, b in svm.PAIRS]
    )
    arrays = {"mean": scaler.mean_, "scale": scaler.scale_, "support": model.support_vectors_}
    arrays |= {"weights": weights, "biases": model.intercept_}
    return {name: array.astype(np.float32) for name, array in arrays.items()}


FITS: dict[ClassifierName, Callable[[Rows], Arrays]] = {"trained": fit_network, "svm": fit_svm}


def chair_trials(bench: DetectorBench) -> Metrics:
    """The share of trials, each with one standing up and no walk after it, in which that was seen."""
    for set_name, placement in product(("umafall", "weda_fall"), ("waist", "pocket", "wrist")):
        trials = [r for r in bench.sets[set_name] if r.truth["label"].startswith(CHAIR_TRIALS)]
        if done := bench.analyze(
            [r.only(f"{placement}.acc") for r in trials if f"{placement}.acc" in r.streams]
        ):
            seen = mean(bool(r.of("activity", state="standing_up")) for r in done)
            yield f"{set_name}.{placement}.standing_up_seen", seen


def nights(bench: DetectorBench) -> Metrics:
    """Every fifth night, without the sleep detector, which would hide those that come during sleep."""
    done = bench.analyze(bench.sets["ichi14_sleep"][::5])
    yield "ichi14_sleep.standing_up_per_night", mean(len(r.of("activity", state="standing_up")) for r in done)


def cross_validate(name: ClassifierName, data: Path, unseen_by: dict[str, Arrays], shipped: Arrays) -> None:
    """People of the training sets meet the model of the other folds; everyone else, the shipped one."""

    def detector(body: Body, recording: Recording) -> ActivityDetector:
        set_name = Path(str(next(iter(recording.streams.values())))).parts[-3]
        arrays = unseen_by.get(f"{set_name}/{recording.truth['subject']}", shipped)
        return ActivityDetector(body, ActivityOptions(name), models.classifier_from(name, arrays))

    bench = DetectorBench(data, detector)
    for metric, value in chain(movement.activity(bench), chair_trials(bench), nights(bench)):
        print(f"{metric:44} {value:7.3f}", flush=True)


def main() -> None:
    parser = datasets.argument_parser(__doc__)
    parser.add_argument("--classifier", choices=get_args(ClassifierName), default="trained")
    parser.add_argument("--out", type=Path, default=Path(models.__file__).parent, metavar="DIR")
    options = parser.parse_args()
    name, fit = options.classifier, FITS[options.classifier]

    recordings = datasets.recordings_for_training(options.data, *SETS)
    rows = training_rows(name, [example for r in recordings for example in examples(r, options.cache)])
    shipped = fit(rows)
    datasets.save_arrays(options.out / f"{name}.npz", models.FORMAT_VERSION, shipped)

    unseen_by: dict[str, Arrays] = {}
    for _, tested in datasets.folds_by_person(recordings, FOLDS):
        people = sorted({recording.person for recording in tested})
        unseen_by |= dict.fromkeys(people, fit(rows.where(~np.isin(rows.people, people))))
    cross_validate(name, options.data, unseen_by, shipped)


if __name__ == "__main__":
    main()
