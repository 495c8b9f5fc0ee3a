import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from benchmarks.modelled_gestures import arm_tables, in_turn
from tests.support.gestures import arm_lesson, finger_model, finger_tables, write_recording
from wearable2mqtt.cli.app import build_app
from wearable2mqtt.errors import InputError

NAMES = {"circle": "[b]Licht :sun:", "push": "灯 オン", "flip": "flip"}


def gestures(*arguments):
    return CliRunner().invoke(build_app(), ["gestures", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder, (tables, labels) = tmp_path_factory.mktemp("gestures"), arm_lesson(rate_hz=25)
    recording = write_recording(
        folder / "lesson", tables, [row._replace(name=NAMES[row.name]) for row in labels]
    )
    return folder / "model", gestures("train", "--out", folder / "model", recording).stdout


def test_train_reports_each_gesture_under_its_own_name(trained):
    assert all(name in trained[1] for name in NAMES.values())
    assert trained[1].count("100%") == 6
    assert "taken for gestures: 0 of 5" in trained[1]


def test_classify_names_every_row_in_order_and_never_rejects(trained, tmp_path):
    tables, labels = arm_tables(in_turn(["push", "shake", "circle"], 1), 30, seed=1)
    rows = [(start, end, "?") for start, end, _ in reversed(labels)] + [(900, 901, "?")]
    result = gestures("classify", "--json", trained[0], write_recording(tmp_path / "test", tables, rows))
    circle, shake, push, empty = map(json.loads, result.stdout.splitlines())
    assert (circle["name"], push["name"]) == (NAMES["circle"], NAMES["push"])
    assert {shake["name"], empty["name"]} <= set(NAMES.values())
    assert empty["confidence"] <= shake["confidence"] < 0.5 < push["confidence"]
    assert "no samples at 900 s" in result.stderr


@pytest.mark.parametrize(
    ("stream", "rows", "message"),
    [
        ("wrist.acc", None, "no labels.csv"),
        ("wrist.acc", [], "no example of a gesture"),
        ("wrist.acc", [(500, 502, "push")], "must use the recording's seconds"),
        ("chest.acc", [(5, 6, "push")], "from the wrist, arm or finger"),
    ],
)
def test_train_says_what_is_wrong_and_writes_nothing(tmp_path, stream, rows, message):
    recording = write_recording(
        tmp_path / "r", {stream: arm_tables([(5, "push")], 9)[0]["wrist.acc"]}, rows or []
    )
    if rows is None:
        (recording / "labels.csv").unlink()
    with pytest.raises(InputError, match=message):
        gestures("train", "--out", tmp_path / "model", recording)
    assert not (tmp_path / "model").exists()


def test_using_an_optical_model_imports_neither_scikit_learn_nor_scipy(tmp_path):
    finger_model().save(tmp_path / "model")
    recording = write_recording(tmp_path / "r", *finger_tables([(10, "pinch")], 14))
    command = [
        "-X",
        "importtime",
        "-m",
        "wearable2mqtt",
        "gestures",
        "classify",
        tmp_path / "model",
        recording,
    ]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    assert " s  pinch " in done.stdout
    assert "sklearn" not in done.stderr
    assert "scipy" not in done.stderr
