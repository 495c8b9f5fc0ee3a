import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.gaits import later, movement_pipeline, turned, walk
from tests.support.pipelines import load_tables, run_tables

COUNTERS = ("peaks", "wavelet", "hmm", "angle")


def step_events(tables, counter="peaks", **feeding):
    return run_tables(tables, movement_pipeline(counter, only=["steps"]), **feeding)


def total(tables, counter="peaks"):
    events = step_events(tables, counter)
    return events[-1].total if events else 0


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize(("placement", "rate_hz"), [("wrist", 12.5), ("waist", 50), ("pocket", 200)])
def test_each_counter_counts_at_any_rate_place_and_orientation(counter, placement, rate_hz):
    acceleration, rotation = (turned(table, int(rate_hz)) for table in walk(rate_hz=rate_hz))
    tables = {f"{placement}.acc": acceleration, f"{placement}.gyro": rotation}
    assert total(tables, counter) == pytest.approx(60, abs=2)


@pytest.mark.parametrize(
    "gait",
    [
        {"cadence_per_min": 66, "bounce_g": 0.09},
        {"cadence_per_min": 175, "bounce_g": 0.8},
        {"cadence_per_min": 90, "limp": 0.22},
    ],
    ids=["slow", "running", "limping"],
)
def test_unusual_gaits_are_counted(gait):
    assert total({"wrist.acc": walk(**gait)[0]}) == pytest.approx(60, abs=2)


def test_the_angle_counter_follows_the_gyroscope_and_manages_without_one():
    acceleration, rotation = walk()
    assert total({"wrist.acc": acceleration, "wrist.gyro": rotation * (1, 0, 0, 0)}, "angle") == 0
    assert total({"wrist.acc": acceleration}, "angle") == pytest.approx(60, abs=1)


def test_a_swing_without_a_bounce_is_no_walk():
    acceleration, rotation = walk(bounce_g=0.04)
    assert total({"wrist.acc": acceleration, "wrist.gyro": rotation}, "angle") == 0


@pytest.mark.parametrize(
    ("counter", "worn", "wanted"),
    [("angle", None, {"steps"}), ("angle", False, set()), ("peaks", True, set())],
)
def test_only_the_angle_counter_asks_for_a_worn_gyroscope(counter, worn, wanted):
    pipeline = movement_pipeline(counter)
    pipeline.body.site("wrist").worn = worn
    run_tables({"wrist.acc": walk(steps=5)[0]}, pipeline)
    assert pipeline.body.site("wrist").gyro_wanted_by == wanted


def test_events_come_every_two_seconds_with_the_cadence_and_end_at_zero():
    *during, last = step_events({"wrist.acc": walk()[0]}, finish=False)
    assert np.diff([event.decided_s for event in [*during, last]]).min() >= 2
    assert [event.total for event in during] == sorted({event.total for event in during})
    assert all(event.cadence_per_min == pytest.approx(108, abs=4) for event in during[1:-1])
    assert len(during) > 12
    assert last.cadence_per_min == 0
    assert last.time_s == pytest.approx(39, abs=0.7)


def test_data_that_ends_in_mid_walk_gives_its_final_count():
    acceleration = walk(cadence_per_min=120)[0]
    last = step_events({"wrist.acc": acceleration[acceleration[:, 0] < 16]})[-1]
    assert (last.total, last.cadence_per_min) == (20, 0)


@pytest.mark.parametrize(
    ("placement", "beats_per_sway", "counted"), [("wrist", 2, 60), ("wrist", 1, 0), ("waist", 1, 60)]
)
def test_an_arm_that_rocks_alike_on_every_beat_is_not_walking(placement, beats_per_sway, counted):
    rows = walk(cadence_per_min=72, bounce_g=0.15)[0]
    rows[:, 1] += 0.17 * np.cos(2 * np.pi * 1.2 * rows[:, 0] / beats_per_sway)
    assert total({f"{placement}.acc": turned(rows, 1)}) == pytest.approx(counted, abs=2)


def test_a_wide_swing_over_a_small_bounce_is_a_walk():
    rows = walk(cadence_per_min=120, bounce_g=0.12)[0]
    rows[:, 1] += 0.3 * np.cos(2 * np.pi * rows[:, 0] + 0.8)
    assert total({"wrist.acc": rows}) == pytest.approx(60, abs=3)


def test_an_exercise_bike_gives_no_steps(shared):
    rides = sorted((shared / "recordings/wrist_exercise").glob("*_bike"))
    assert [total({"wrist.acc": load_tables(ride)["wrist.acc"]}) for ride in rides] == [0] * 4


def test_no_seated_person_gets_over_40_false_steps_an_hour(shared):
    for folder in (shared / "recordings/wisdm_watch").glob("*_seated"):
        assert total({"wrist.acc": load_tables(folder)["wrist.acc"]}) <= 40 * 0.4, folder.name


def test_a_few_bumps_are_no_walk():
    assert total({"wrist.acc": walk(steps=3)[0]}) == 0


@pytest.mark.parametrize("lag_s", [0.0, 0.27, 0.45])
def test_two_devices_count_once(lag_s):
    acceleration = walk()[0]
    assert total({"wrist.acc": acceleration, "pocket.acc": later(acceleration, lag_s)}) == pytest.approx(
        60, abs=1
    )


def test_another_device_takes_over_from_one_that_drops_out_or_is_left_lying():
    wrist = walk()[0]
    assert total({"wrist.acc": wrist, "waist.acc": wrist[wrist[:, 0] < 20]}) == pytest.approx(60, abs=1)
    assert total({"wrist.acc": wrist, "pocket.acc": walk(bounce_g=0)[0]}) == pytest.approx(60, abs=1)


@pytest.mark.parametrize(("field", "value"), [("worn", False), ("buzzing_s", (0, 100))])
def test_a_doffed_or_buzzing_device_counts_nothing(field, value):
    pipeline = movement_pipeline()
    setattr(pipeline.body.site("wrist"), field, value)
    run_tables({"wrist.acc": walk()[0]}, pipeline)
    assert pipeline.body.steps == 0


@pytest.mark.parametrize(("bumps", "counted"), [(6, 0), (20, 20)])
def test_after_a_fall_only_a_long_run_counts(bumps, counted):
    pipeline = movement_pipeline()
    pipeline.body.fallen = True
    run_tables({"wrist.acc": walk(steps=bumps)[0]}, pipeline)
    assert pipeline.body.steps == pytest.approx(counted, abs=1)


def test_a_rate_too_low_to_show_steps_counts_none():
    assert total({"wrist.acc": walk(rate_hz=3)[0]}) == 0


@pytest.mark.parametrize("counter", COUNTERS)
def test_block_size_and_epoch_change_nothing(counter):
    tables = dict(zip(("wrist.acc", "wrist.gyro"), walk(steps=20), strict=True))
    events = step_events(tables, counter)
    assert step_events(tables, counter, block_s=0.37) == events
    assert total({name: later(table, 1.8e9) for name, table in tables.items()}, counter) == events[-1].total


@settings(max_examples=25)
@given(
    st.sampled_from(COUNTERS),
    st.sampled_from(["trained", "svm"]),
    st.lists(
        st.tuples(st.sampled_from([0, 0.5, 1.5, 4, 90]), st.integers(1, 150), st.sampled_from([0, 0.3, 1e6])),
        min_size=1,
        max_size=5,
    ),
)
def test_no_input_breaks_the_detectors_or_the_next_walk(counter, classifier, bursts):
    rng, pieces, end_s = np.random.default_rng(0), [], 0.0
    for gap_s, samples, size in bursts:
        time_s = end_s + gap_s + np.cumsum(rng.uniform(0, 0.08, samples))
        pieces.append(np.column_stack((time_s, rng.normal(0, size, (samples, 3)))))
        end_s = time_s[-1]
    acceleration, rotation = (np.vstack((*pieces, later(table, end_s + 5))) for table in walk(steps=16))
    pipeline = movement_pipeline(counter, classifier)
    events = run_tables({"wrist.acc": acceleration, "wrist.gyro": rotation}, pipeline, block_s=7)
    json.dumps([event.payload() for event in events], allow_nan=False)
    assert all(event.time_s <= event.decided_s for event in events)
    assert pipeline.body.steps >= 14
    assert pipeline.body.activity == "still"


@pytest.mark.parametrize("counter", COUNTERS[:3])
@pytest.mark.parametrize("placement", ["wrist", "waist"])
def test_a_real_walk_is_counted_within_two_percent(shared, counter, placement):
    folder = shared / "recordings/clemson_steps/p001_regular"
    tables = {f"{placement}.acc": load_tables(folder)[f"{placement}.acc"]}
    assert total(tables, counter) == pytest.approx(
        json.loads((folder / "truth.json").read_text())["steps"], rel=0.02
    )


@pytest.mark.parametrize(
    ("pattern", "steps_per_hour"), [("bangle_steps/hughb_*_0", 44), ("wisdm_watch/160[0-2]_seated", 60)]
)
def test_real_driving_typing_and_eating_meet_the_false_step_targets(shared, pattern, steps_per_hour):
    tables = [load_tables(folder)["wrist.acc"] for folder in (shared / "recordings").glob(pattern)]
    hours = sum(table[-1, 0] for table in tables) / 3600
    assert sum(total({"wrist.acc": table}) for table in tables) < steps_per_hour * hours
