import json

import numpy as np
import pytest

from tests.support.gaits import later, movement_pipeline, turned, walk
from tests.support.pipelines import load_tables, of_type, run_tables

CLASSIFIERS = ("trained", "svm")
UP_AND_GO = ["still", "standing_up", "walking", "sitting_down", "still"]


def activity(tables, classifier="trained", **feeding):
    return run_tables(tables, movement_pipeline(classifier=classifier, only=["activity"]), **feeding)


def states(events):
    return [event.state for event in of_type(events, "activity")]


def recording(shared, name, stream, end_s=np.inf):
    folder = shared / "recordings" / name
    return {stream: load_tables(folder, end_s)[stream]}, json.loads((folder / "truth.json").read_text())


@pytest.mark.parametrize("stream", ["wrist.acc", "pocket.acc"])
def test_a_short_trial_is_followed_from_its_first_moment_to_its_last(shared, stream):
    tables, truth = recording(shared, "uji_tug/s01_01", stream)
    events = activity(tables)
    assert states(events) == UP_AND_GO
    assert [e.time_s for e in events] == pytest.approx([span[0] for span in truth["activity"]], abs=0.6)
    assert max(event.decided_s - event.time_s for event in events) <= 5


def test_sitting_and_standing_are_seen_on_a_device_never_trained_on(shared):
    tables, _ = recording(shared, "uci_hapt/user01_exp01", "waist.acc", end_s=60)
    changes = [e for e in activity(tables) if e.state not in ("still", "other")]
    assert states(changes) == ["sitting_down", "standing_up"]
    assert [event.time_s for event in changes] == pytest.approx([25.5, 44.5], abs=1)


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_mounting_block_size_and_epoch_change_nothing(shared, classifier):
    tables, _ = recording(shared, "uji_tug/s01_01", "wrist.acc")
    events = activity(tables, classifier)
    assert "walking" in states(events)
    assert activity({"wrist.acc": turned(tables["wrist.acc"], 1)}, classifier) == events
    assert activity(tables, classifier, block_s=0.13) == events
    assert states(activity({"wrist.acc": later(tables["wrist.acc"], 1.8e9)}, classifier)) == states(events)


@pytest.mark.parametrize("rate_hz", [12.5, 100])
def test_a_walk_between_rests(rate_hz):
    events = activity({"waist.acc": walk(rate_hz=rate_hz)[0]})
    assert states(events) == ["still", "walking", "still"]
    assert [event.time_s for event in events] == pytest.approx([0, 6, 39.3], abs=1)


def test_busy_hands_at_a_table_are_other(shared):
    tables, _ = recording(shared, "wisdm_watch/1600_seated", "wrist.acc")
    seen = states(activity(tables))
    assert seen.count("other") > 10
    assert len(seen) - seen.count("other") - seen.count("still") < 8


def test_the_waist_is_believed_over_the_wrist_until_it_falls_silent():
    resting = walk(bounce_g=0)[0]
    events = activity({"wrist.acc": walk()[0], "waist.acc": resting[resting[:, 0] < 20]})
    assert states(events) == ["still", "walking", "still"]
    assert 19 < events[1].time_s < 24


def test_silence_is_unknown_and_the_state_is_sent_again_after_it():
    resting, pipeline = walk(steps=1, bounce_g=0)[0], movement_pipeline()
    assert states(run_tables({"wrist.acc": resting}, pipeline, finish=False)) == ["still"]
    assert pipeline.advance(20) == []
    assert pipeline.body.activity is None
    assert states(run_tables({"wrist.acc": later(resting, 30)}, pipeline)) == ["still"]


def test_a_doffed_device_has_no_activity():
    acceleration, pipeline = walk()[0], movement_pipeline()
    run_tables({"wrist.acc": acceleration[:500]}, pipeline, finish=False)
    assert pipeline.body.activity == "walking"
    pipeline.body.site("wrist").worn = False
    assert states(run_tables({"wrist.acc": acceleration[500:]}, pipeline)) == []
    assert pipeline.body.activity is None


def test_a_sample_a_second_says_nothing():
    assert activity({"wrist.acc": walk(rate_hz=1)[0]}) == []


def test_a_sleeper_who_takes_no_steps_has_not_stood_up(shared):
    tables, _ = recording(shared, "uci_hapt/user01_exp01", "waist.acc", end_s=60)
    pipeline = movement_pipeline()
    pipeline.body.sleep = "asleep"
    assert set(states(run_tables(tables, pipeline))) <= {"still", "other"}


def test_a_buzz_is_not_movement():
    pipeline = movement_pipeline()
    pipeline.body.site("wrist").buzzing_s = (5, 41)
    assert states(run_tables({"wrist.acc": walk()[0]}, pipeline)) == ["still"]


@pytest.mark.parametrize(("bumps", "walking"), [(6, False), (30, True)])
def test_after_a_fall_only_counted_steps_make_a_walk(bumps, walking):
    tables, pipeline = {"waist.acc": walk(steps=bumps)[0]}, movement_pipeline()
    assert "walking" in states(activity(tables))
    pipeline.body.fallen = True
    assert ("walking" in states(run_tables(tables, pipeline))) == walking
