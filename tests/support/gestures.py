"""Models trained on modelled gestures, and a pipeline that runs the gesture detector alone."""

from functools import cache

import numpy as np

from benchmarks.gestures import examples_in
from benchmarks.modelled_gestures import arm_tables, in_turn, resting_light, with_finger_gestures
from tests.support.pipelines import of_type
from wearable2mqtt.algorithms.gestures.options import GestureOptions
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples

ARM_NAMES = ("circle", "push", "flip")
FINGER_NAMES = ("close_hand", "pinch")


def examples_of(tables, labels):
    return examples_in({name.split(".")[1]: table for name, table in tables.items()}, labels)


def arm_lesson(names=ARM_NAMES, rate_hz=50):
    """Five of each, and between them an unlabelled reach."""
    script = in_turn([*names, "reach"], 5)
    tables, labels = arm_tables(script, script[-1][0] + 6, rate_hz)
    return tables, [label for label in labels if label.name != "reach"]


def finger_tables(script, end_s, seed=0, size=5.0, arm_script=()):
    light, labels = with_finger_gestures(resting_light(end_s, seed=seed), script, size, seed)
    return {"wrist.acc": arm_tables(arm_script, end_s, seed=seed)[0]["wrist.acc"], "wrist.ppg": light}, labels


@cache
def arm_model(rate_hz=50):
    return train(examples_of(*arm_lesson(rate_hz=rate_hz)))


@cache
def finger_model():
    return train(examples_of(*finger_tables(in_turn(FINGER_NAMES, 5), 75)))


def listening(model=None, **options):
    pipeline = Pipeline(PipelineOptions(gestures=GestureOptions(**options)))
    pipeline.detectors = {"gestures": pipeline.gestures}
    pipeline.gestures.use(model)
    return pipeline


def names(events):
    return [event.name for event in of_type(events, "gesture")]


def hurried(tables, pipeline, packet_s, lag_s=0.0):
    """As the daemon does it: a look at every packet, with the pipeline's clock behind."""
    events = []
    for name in tables:
        pipeline.declare("wrist", [name.split(".")[1]])
    for start_s in np.arange(0, tables["wrist.acc"][-1, 0] + 2, packet_s):
        for name, table in tables.items():
            late_s = 0 if name == "wrist.acc" else lag_s
            first, stop = table[:, 0].searchsorted(
                np.round([start_s - late_s, start_s + packet_s - late_s], 6)
            )
            pipeline.add(Samples(*name.split("."), table[first:stop, 0], table[first:stop, 1:]))
            events += pipeline.hurry_gestures()
        events += pipeline.advance(start_s - 1.5)
    return events + pipeline.finish()


def write_recording(folder, tables, labels):
    folder.mkdir()
    for name, table in tables.items():
        header = "time,ppg0" if name.endswith("ppg") else "time,x,y,z"
        np.savetxt(folder / f"{name}.csv", table, "%.4f", ",", header=header, comments="")
    rows = "".join(f"{start:.2f},{end:.2f},{name}\n" for start, end, name in labels)
    (folder / "labels.csv").write_text("start,end,label\n" + rows, "utf-8")
    return folder
