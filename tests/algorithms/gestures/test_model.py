import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.modelled_gestures import arm_tables
from tests.support.gestures import arm_model, finger_model, finger_tables, listening
from tests.support.pipelines import run_tables
from wearable2mqtt.algorithms.gestures.model import GestureModel, read_archive, write_archive
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.errors import InputError

FORMAT_1 = Path(__file__).with_name("format_1.gestures")
"""Three examples each of two modelled finger gestures, as the first release wrote them."""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "me.gestures"
    arm_model().save(path)
    return path


def test_a_loaded_model_gives_the_same_events(tmp_path):
    for model, tables in (
        (arm_model(), arm_tables([(5, "flip")], 10, seed=4)[0]),
        (finger_model(), finger_tables([(10, "pinch")], 14, seed=4)[0]),
    ):
        model.save(tmp_path / "model")
        loaded = GestureModel.load(tmp_path / "model")
        assert run_tables(tables, listening(loaded)) == run_tables(tables, listening(model)) != []
        assert loaded.report == model.report


def test_the_kept_examples_train_the_same_model(saved):
    assert train(GestureModel.load(saved).examples).report == arm_model().report


def test_a_file_of_the_first_format_still_works():
    tables, _ = finger_tables([(10, "pinch")], 14, seed=4)
    assert [event.name for event in run_tables(tables, listening(GestureModel.load(FORMAT_1)))] == ["pinch"]


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_damaged_file_gives_a_clear_error_or_the_same_model(saved, where, cut_off):
    content, damaged = bytearray(saved.read_bytes()), saved.with_name("damaged")
    index = int(where * len(content))
    content[index:] = b"" if cut_off else bytes([content[index] ^ 0xFF]) + content[index + 1 :]
    damaged.write_bytes(content)
    try:
        outcome = GestureModel.load(damaged).report
    except InputError as error:
        outcome = str(error)
    assert outcome == arm_model().report or outcome.startswith(f"{damaged}: ")


def test_other_files_are_refused_by_name(saved, tmp_path):
    header, arrays = read_archive(saved)
    del arrays["header"]
    write_archive(tmp_path / "newer", header | {"format_version": 2}, arrays)
    write_archive(tmp_path / "misfit", header, arrays | {"templates.acc.courses": np.zeros((2, 3))})
    (tmp_path / "text").write_text("start,end,label\n")
    np.save(tmp_path / "array.npy", np.zeros(3))
    for name, message in (
        ("newer", "newer release"),
        ("misfit", "damaged"),
        ("text", "not a gesture model"),
        ("array.npy", "not a gesture model"),
        ("absent", "No such file"),
        (".", "Is a directory"),
    ):
        with pytest.raises(InputError, match=message):
            GestureModel.load(tmp_path / name)


def test_a_failed_write_leaves_the_old_model(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    arm_model().save(tmp_path / "model")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        finger_model().save(tmp_path / "model")
    assert GestureModel.load(tmp_path / "model").names == arm_model().names
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
