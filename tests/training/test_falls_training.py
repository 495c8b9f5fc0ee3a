import numpy as np

from lab.datasets import fold_of_person, recordings_for_training
from training.falls import trained
from training.falls_examples import examples_from
from training.falls_models import fitted_models
from training.falls_trials import Trials


def test_models_trained_on_some_people_find_the_falls_of_another(shared):
    recordings = recordings_for_training(shared / "recordings", "umafall")
    taught = [recording for recording in recordings if recording.truth["subject"] == "s02"][::2]
    taught += recordings_for_training(shared / "recordings", "wisdm_watch")[1:2]
    examples = examples_from(taught, fold_of_person(taught, 1), None)
    subject = trained({"umafall/s18": fitted_models(examples, np.ones_like(examples.fell))})
    trials = Trials([recording for recording in recordings if recording.truth["subject"] == "s18"], None)
    figures = trials.suspicions(subject, "umafall") | trials.outcomes(subject, "umafall", variants=False)
    for variant in ("", "with_phone.", "waist_alone."):
        assert figures[f"umafall.{variant}sensitivity"] + figures[f"umafall.{variant}specificity"] > 1.5
    assert figures["umafall.stays_down.alerted"] + figures["umafall.then_rests.spared"] > 1.5
