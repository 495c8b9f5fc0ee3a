import gzip
import json

import pytest

from lab.datasets import folds_by_person, recordings_for_testing, recordings_for_training


@pytest.fixture
def data(tmp_path):
    for name in ("own", "uci_hapt"):
        for trial in range(10):
            folder = tmp_path / name / f"trial{trial}"
            folder.mkdir(parents=True)
            (folder / "truth.json").write_text(json.dumps({"subject": f"p{trial % 5}"}))
            (folder / "wrist.acc.csv.gz").write_bytes(gzip.compress(f"time,x,y,z\n0,{trial},0,1\n".encode()))
    return tmp_path


def test_folds_keep_people_apart_and_test_each_recording_once(data):
    recordings = recordings_for_testing(data, "own", "uci_hapt")
    folds = list(folds_by_person(recordings, 3))
    assert len(folds) == 3
    assert sorted(r.folder for _, tested in folds for r in tested) == [r.folder for r in recordings]
    for trained, tested in folds:
        assert len(trained) + len(tested) == 20
        assert {r.person for r in trained}.isdisjoint(r.person for r in tested)
        assert {r.set_name for r in tested} == {"own", "uci_hapt"}


def test_a_test_only_set_is_refused_for_training(data):
    with pytest.raises(SystemExit, match="terms of uci_hapt"):
        recordings_for_training(data, "own", "uci_hapt")


def test_a_missing_set_is_named(data):
    with pytest.raises(SystemExit, match="absent"):
        recordings_for_training(data, "absent")


def test_a_cached_table_needs_no_second_parse(data):
    recording = recordings_for_training(data, "own")[3]
    assert recording.streams == ["wrist.acc"]
    assert recording.table("wrist.acc", data / "cache").tolist() == [[0, 3, 0, 1]]
    (recording.folder / "wrist.acc.csv.gz").unlink()
    assert recording.table("wrist.acc", data / "cache").tolist() == [[0, 3, 0, 1]]
