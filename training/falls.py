"""Train the fall models, and measure them on watches and people that they have not seen."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from lab.datasets import (
    LabelledRecording,
    argument_parser,
    fold_of_person,
    recordings_for_testing,
    recordings_for_training,
    save_arrays,
)
from training.falls_examples import examples_from
from training.falls_models import Models, fitted_models, limb_model
from training.falls_trials import EveryLesson, Subject, Trials
from wearable2mqtt.algorithms import falls
from wearable2mqtt.algorithms.falls.judges import (
    NEEDED_LOG_ODDS,
    THRESHOLDS,
    Judge,
    ThresholdJudge,
    TrainedJudge,
)
from wearable2mqtt.algorithms.falls.model import MODEL_FILE, MODEL_FORMAT
from wearable2mqtt.algorithms.falls.options import FOR_SOMEONE_FRAIL, FallOptions, Sensitivity

FOLDS = 5
WRIST_SETS = ("fallalld", "weda_fall", "umafall")
TRUNK_SETS = ("fallalld_trunk", "sisfall")
DAILY_SETS = ("nurse_shifts", "wisdm_watch", "bangle_steps")
WALKING_SETS = ("uji_tug", "clemson_steps")
RESTFUL_SETS = ("metamotion_gestures", "ichi14_sleep")
TRAINING_SETS = (*WRIST_SETS, *TRUNK_SETS, *DAILY_SETS, *WALKING_SETS, *RESTFUL_SETS)
TEST_ONLY_SET = "uci_hapt"

ModelsOf = Mapping[str, Models]
"""By person."""


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path(falls.__file__).with_name(MODEL_FILE))
    parser.add_argument("--no-figures", action="store_true", help="only train")
    arguments = parser.parse_args()
    recordings = recordings_for_training(arguments.data, *TRAINING_SETS)
    fold_of = fold_of_person(recordings, FOLDS)
    examples = examples_from(recordings, fold_of, arguments.cache)
    shipped = limb, trunk = fitted_models(examples, np.ones_like(examples.fell))
    save_arrays(arguments.out, MODEL_FORMAT, {**limb.to_arrays("limb_"), **trunk.to_arrays("trunk_")})
    print(f"wrote {arguments.out} from {len(examples.fell)} examples")
    if arguments.no_figures:
        return
    unseen = recordings_for_testing(arguments.data, TEST_ONLY_SET)
    trials = Trials(recordings + unseen, arguments.cache)
    set_names = np.array([recording.set_name for recording in recordings])[examples.recording]
    for name in WRIST_SETS:
        # FallAllD's trunk recordings are of the same people and falls, and go with it.
        models = limb_model(examples, ~np.char.startswith(set_names, name)), trunk
        report_unseen_watch(trials, name, {recording.person: models for recording in recordings})
    folds = np.array([fold_of[recording.person] for recording in recordings])[examples.recording]
    without_fold = [fitted_models(examples, folds != fold) for fold in range(FOLDS)]
    models_of = {person: without_fold[fold] for person, fold in fold_of.items()}
    models_of |= {recording.person: shipped for recording in unseen}
    for report in (report_default, report_learning, report_other_settings):
        report(trials, models_of)
    report_thresholds(trials)


def report_unseen_watch(trials: Trials, name: str, models_of: ModelsOf) -> None:
    subject = trained(models_of)
    figures = trials.suspicions(subject, name) | trials.outcomes(subject, name)
    # The trunk's model has seen the set, so only the wrist's figures count.
    show(f"trained without {name}", {k: v for k, v in figures.items() if not re.search("alone|phone", k)})
    show(
        "the same, with the learning at its bound",
        trials.outcomes(replace(subject, lessons=EveryLesson), name, variants=False),
    )


def report_default(trials: Trials, models_of: ModelsOf) -> None:
    subject = trained(models_of)
    show("by person, suspicions", trials.suspicions(subject, *WRIST_SETS, *TRUNK_SETS))
    show("by person, outcomes", trials.outcomes(subject, *WRIST_SETS, *TRUNK_SETS))
    show("by person, left down", trials.left_down(subject, "umafall", "fallalld"))
    show("by person, false alarms", trials.false_alarms(subject, *DAILY_SETS, *RESTFUL_SETS, TEST_ONLY_SET))


def report_learning(trials: Trials, models_of: ModelsOf) -> None:
    subject = replace(trained(models_of), lessons=EveryLesson)
    figures = trials.outcomes(subject, *WRIST_SETS, variants=False) | trials.left_down(subject, "umafall")
    show("by person, with the learning at its bound", figures | trials.false_alarms(subject, "nurse_shifts"))


def report_other_settings(trials: Trials, models_of: ModelsOf) -> None:
    levels = [FallOptions(sensitivity=level) for level in get_args(Sensitivity) if level != "medium"]
    for options in (FOR_SOMEONE_FRAIL, *levels):
        subject = trained(models_of, options)
        figures = trials.suspicions(subject, *WRIST_SETS, variants=False)
        figures |= trials.outcomes(subject, *WRIST_SETS, variants=False) | trials.left_down(
            subject, "umafall"
        )
        show(f"by person, {options}", figures | trials.false_alarms(subject, *DAILY_SETS, *RESTFUL_SETS))


def report_thresholds(trials: Trials) -> None:
    for name, threshold in THRESHOLDS.items():
        subject = always(ThresholdJudge(threshold, "medium"))
        figures = trials.suspicions(subject, *WRIST_SETS, variants=False)
        show(name, figures | trials.false_alarms(subject, "nurse_shifts"))


def always(judge: Judge) -> Subject:
    return Subject(lambda _: judge)


def trained(models_of: ModelsOf, options: FallOptions | None = None) -> Subject:
    chosen = options or FallOptions()

    def judge_for(recording: LabelledRecording) -> TrainedJudge:
        return TrainedJudge(*models_of[recording.person], NEEDED_LOG_ODDS[chosen.sensitivity])

    return Subject(judge_for, chosen)


def show(title: str, figures: Mapping[str, float]) -> None:
    print(f"\n{title}")
    for name, value in sorted(figures.items()):
        print(f"  {name:64} {value:8.3f}", flush=True)


if __name__ == "__main__":
    main()
