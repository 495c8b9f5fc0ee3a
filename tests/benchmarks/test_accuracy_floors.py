"""Each task of the benchmark on a few recordings, so that no detector gets much worse unnoticed.

The shipped models have seen some of them: these floors guard against drift, and measure no accuracy.
"""

import math

import pytest
from typer.testing import CliRunner

from benchmarks.accuracy.__main__ import TASKS
from lab.accuracy.bench import Bench
from wearable2mqtt.cli.app import build_app

FLOORS = {
    "wear": (
        ["clemson_steps/p001_semiregular", "wear_bench/*"],
        {"put_down.doffed_after_3_min": (0.95, 1)},
    ),
    "sleep": (
        ["walch_sleep/1*"],
        {"walch_sleep.night_kappa": (0.3, 1), "walch_sleep.worn_recall": (0.98, 1)},
    ),
    "ppg": (
        ["spcup2015/*"],
        {"spcup2015.error_bpm": (0, 1.5), "spcup2015.coverage": (0.96, 1)},
    ),
    "scg": (["scg_nilspod/*"], {"ecg.systole_f1": (0.9, 1), "ecg.error_bpm": (0, 1.5)}),
    "switch": (
        ["embrace_rest/p1_awake"],
        {"wrist.ppg_off_share": (0.7, 1), "wrist.coverage": (0.98, 1), "wrist.inertial_error_bpm": (0, 1)},
    ),
    "gestures": (["fbk_smartwatch/*1"], {"fbk_smartwatch.accuracy": (0.95, 1)}),
    "falls": (
        ["fallalld/s01_a?[123]*_t01"],
        {
            "fallalld.sensitivity": (0.85, 1),
            "fallalld.specificity": (0.95, 1),
            "fallalld.coarse.sensitivity": (0.75, 1),
            "fallalld.stays_down.alerted": (0.9, 1),
            "fallalld.then_rests.spared": (0.9, 1),
        },
    ),
    "steps": (
        ["clemson_steps/p001_*", "wisdm_watch/1602_seated"],
        {
            "clemson_steps.walk_error_percent": (0, 2.5),
            "clemson_steps.indoor_error_percent": (0, 10),
            "wisdm_watch.false_steps_per_hour": (0, 44),
        },
    ),
    "activity": (["uji_tug/s01*"], {"uji_tug.mean": (0.9, 1)}),
    "causal": (
        ["metamotion_gestures/c01_0[1-4]", "fallalld/s01_a101_t01", "spcup2015/*01*"],
        {"events_compared": (50, math.inf), "events_differing": (0, 0)},
    ),
}


class InProcess(Bench):
    def run(self, *arguments):
        done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout


@pytest.mark.parametrize("task", TASKS)
def test_each_task_holds_its_floors(task, shared, tmp_path):
    patterns, floors = FLOORS[task]
    for pattern in patterns:
        folders = list((shared / "recordings").glob(pattern))
        assert folders, pattern
        for folder in folders:
            (copy := tmp_path / "data" / folder.parent.name / folder.name).mkdir(parents=True)
            for file in folder.iterdir():
                (copy / file.name).symlink_to(file)
    figures = {}
    for name, value in TASKS[task](InProcess(tmp_path / "data", tmp_path, jobs=1, people=None)):
        figures[name] = value
        # The rest of a task needs other sets.
        if floors.keys() <= figures.keys():
            break
    print(figures)
    assert {
        name: figures[name] for name, (low, high) in floors.items() if not low <= figures[name] <= high
    } == {}
