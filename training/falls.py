"""Train the fall models, and measure them by cross-validation by person."""

from collections.abc import Mapping
from pathlib import Path
from typing import get_args

import numpy as np

from lab.datasets import (
    argument_parser,
    fold_of_person,
    recordings_for_testing,
    recordings_for_training,
    save_arrays,
)
from training.falls_examples import Examples, examples_from
from training.falls_models import Models, fitted_models
from training.falls_trials import JudgeFor, Trials
from wearable2mqtt.algorithms import falls
from wearable2mqtt.algorithms.falls.judges import (
    NEEDED_LOG_ODDS,
    THRESHOLDS,
    Judge,
    ThresholdJudge,
    TrainedJudge,
)
from wearable2mqtt.algorithms.falls.model import MODEL_FILE, MODEL_FORMAT
from wearable2mqtt.algorithms.falls.options import FallOptions, Sensitivity

FOLDS = 5
FALL_SETS = ("weda_fall", "umafall")
DAILY_SETS = ("nurse_shifts", "wisdm_watch", "bangle_steps")
FURTHER_SETS = ("uji_tug", "clemson_steps", "metamotion_gestures", "ichi14_sleep")
TEST_ONLY_SET = "uci_hapt"


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path(falls.__file__).with_name(MODEL_FILE))
    parser.add_argument("--no-figures", action="store_true", help="only train")
    arguments = parser.parse_args()
    recordings = recordings_for_training(arguments.data, *FALL_SETS, *DAILY_SETS, *FURTHER_SETS)
    fold_of = fold_of_person(recordings, FOLDS)
    examples = examples_from(recordings, fold_of, arguments.cache)
    shipped = limb, trunk = fitted_models(examples, np.ones_like(examples.fell))
    save_arrays(arguments.out, MODEL_FORMAT, {**limb.to_arrays("limb_"), **trunk.to_arrays("trunk_")})
    print(f"wrote {arguments.out} from {len(examples.fell)} examples")
    if arguments.no_figures:
        return
    trials = Trials(recordings + recordings_for_testing(arguments.data, TEST_ONLY_SET), arguments.cache)
    folds = np.array([fold_of[recording.person] for recording in recordings])[examples.recording]
    without_fold = [fitted_models(examples, folds != fold) for fold in range(FOLDS)]
    report_cross_validation(trials, {person: without_fold[fold] for person, fold in fold_of.items()})
    show("trained, a set never seen", trials.figures(always(trained(shipped)), TEST_ONLY_SET))
    report_unseen_watches(trials, examples, [recording.set_name for recording in recordings])
    for name, threshold in THRESHOLDS.items():
        show(name, trials.figures(always(ThresholdJudge(threshold, "medium")), *FALL_SETS, DAILY_SETS[0]))


def report_cross_validation(trials: Trials, models_of: Mapping[str, Models]) -> None:
    def at(level: Sensitivity) -> JudgeFor:
        return lambda recording: trained(models_of[recording.person], level)

    for level in get_args(Sensitivity):
        figures = trials.figures(at(level), *FALL_SETS, *DAILY_SETS)
        show(f"trained, {level}, by person", figures | trials.left_down(at(level), "umafall"))
    show("trained, medium, by person", trials.figures(at("medium"), *FURTHER_SETS))
    strict = FallOptions(dismiss_when_busy=False)
    figures = trials.figures(at("medium"), *DAILY_SETS[:2], options=strict)
    show("dismiss_when_busy off", figures | trials.left_down(at("medium"), "umafall", strict))


def report_unseen_watches(trials: Trials, examples: Examples, set_names: list[str]) -> None:
    for name in FALL_SETS:
        models = fitted_models(examples, np.array(set_names)[examples.recording] != name)
        for level in ("medium", "high"):
            show(f"trained without {name}, {level}", trials.figures(always(trained(models, level)), name))


def trained(models: Models, level: Sensitivity = "medium") -> Judge:
    return TrainedJudge(*models, NEEDED_LOG_ODDS[level])


def always(judge: Judge) -> JudgeFor:
    return lambda _: judge


def show(title: str, figures: Mapping[str, float]) -> None:
    print(f"\n{title}")
    for name, value in sorted(figures.items()):
        print(f"  {name:56} {value:8.3f}", flush=True)


if __name__ == "__main__":
    main()
