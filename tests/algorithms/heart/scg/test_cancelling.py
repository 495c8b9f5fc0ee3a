from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scg_model import FarSensor, recorded_walks, resting_chest, track, walking_pair
from wearable2mqtt.algorithms.heart.scg.cancelling import keeps_step
from wearable2mqtt.algorithms.samples import Series


@pytest.fixture(scope="module")
def walk(shared):
    return recorded_walks(shared / "recordings", 3, 45)[-1]


def share_found(walk, far, cancelling):
    tables, beats = walking_pair(walk, far)
    tracked = track(tables, cancelling=cancelling)
    hits = len(tracked.hits(beats))
    assert len(tracked.phases) - hits <= 0.1 * len(beats)
    return hits / len(beats)


def test_two_drifting_sensors_find_far_more_beats_in_a_walk_than_one(walk):
    assert share_found(walk, FarSensor(), "adaptive") > 0.8
    assert share_found(walk, FarSensor(), "off") < 0.2


@pytest.mark.parametrize(
    ("cancelling", "rotation_deg"),
    [("total", (20, -35, 70)), ("z", (20, -35, 70)), ("subtractor", (0, 0, 70)), ("adder", (180, 0, 70))],
)
def test_each_published_method_cancels_a_walk_for_matched_sensors(walk, cancelling, rotation_deg):
    far = FarSensor(rotation_deg=rotation_deg, gains=(1, 1, 1), own_movement=0)
    assert share_found(walk, far, cancelling) > 0.6


def test_adding_axes_that_face_the_same_way_gives_nothing_rather_than_steps(walk):
    assert share_found(walk, FarSensor(rotation_deg=(0, 0, 70)), "adder") < 0.2


@pytest.mark.parametrize(("offset_s", "drift"), [(0.31, 300e-6), (-0.8, -1500e-6)])
def test_offset_drift_and_rotation_come_from_the_common_movement(walk, offset_s, drift):
    far = replace(FarSensor(), offset_s=offset_s, drift=drift)
    alignment = track(walking_pair(walk, far)[0]).tracker.source.alignment
    assert alignment.offset_s(40) == pytest.approx(offset_s + 40 * drift, abs=0.001)
    assert alignment.drift == pytest.approx(drift, abs=50e-6)
    assert far.rotation @ alignment.rotation == pytest.approx(np.eye(3), abs=0.05)


def test_a_clock_that_jumps_on_reconnecting_is_found_again(walk):
    tables, _ = walking_pair(walk, FarSensor(drift=0))
    tables["chest2"][len(tables["chest2"]) // 2 :, 0] += 0.2
    assert track(tables).tracker.source.alignment.offset_s(44) == pytest.approx(0.51, abs=0.002)


def test_at_rest_the_far_sensor_changes_nothing():
    table, _ = resting_chest(15)
    pair = track({"chest": table, "chest2": resting_chest(15, seed=1)[0]})
    assert pair.tracker.cancels_motion
    assert pair.phases == track({"chest": table}).phases != []


def test_a_far_sensor_that_fell_silent_cancels_nothing():
    table, _ = resting_chest(10)
    assert not track({"chest": table, "chest2": table[:1000]}).tracker.cancels_motion


def test_beats_at_the_pace_of_the_steps_are_not_trusted():
    time_s = np.arange(0, 12, 0.04)
    steps = Series(time_s, np.outer(1 + 0.3 * np.sin(2 * np.pi * time_s / 0.55), (0, 1, 0)))
    assert keeps_step(steps, 0.55)
    assert keeps_step(steps, 1.1)
    assert not keeps_step(steps, 0.7)


@pytest.mark.parametrize(("range_g", "wider"), [(2, True), (8, False)])
def test_clipping_asks_for_a_wider_range(range_g, wider):
    time_s = np.arange(0, 4, 0.005)
    jumps = np.outer(1 + 2 * np.sin(2 * np.pi * 2.7 * time_s), (0, 1, 0))
    table = np.column_stack((time_s, jumps.clip(-range_g, range_g)))
    sites = track({"chest": table, "chest2": table}).tracker.body.sites
    assert [site.wider_range for site in sites.values()] == [wider, wider]
