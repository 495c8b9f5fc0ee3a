import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from benchmarks.scg_hardships import HARDSHIPS
from benchmarks.scg_model import PULSELESS_KINDS, UPRIGHT, pulseless, resting_chest, track
from tests.support.pipelines import load_tables
from wearable2mqtt.algorithms.heart.scg.points import POINT_NAMES
from wearable2mqtt.plugins.devices.simulated.heart import Heart


def median_bpm(tracked):
    return np.median([reading.bpm for reading in tracked.readings])


@pytest.mark.parametrize(
    ("rate_hz", "bpm"), [(200, 30), (200, 55), (200, 120), (200, 220), (50, 70), (52, 140), (1000, 70)]
)
def test_every_beat_is_found_at_any_rate(rate_hz, bpm):
    table, beats = resting_chest(30, rate_hz, bpm)
    tracked = track({"chest": table})
    settled = [beat for beat in beats if 2 < beat.time_s < 27]
    assert len(tracked.hits(settled)) == len(settled)
    assert len(tracked.phases) == len(tracked.hits(beats))
    assert median_bpm(tracked) == pytest.approx(bpm, rel=0.02)


@pytest.mark.parametrize("bpm", [45, 70, 130])
@pytest.mark.parametrize("mounting_deg", [(0, 0, 0), (180, 0, 0), (40, -75, 130)])
def test_the_nine_points_lie_within_10_ms_at_200_hz(bpm, mounting_deg):
    table, beats = resting_chest(20, 200, bpm)
    table[:, 1:] = Rotation.from_euler("xyz", mounting_deg, degrees=True).apply(table[:, 1:])
    hits = track({"chest": table}).hits(beats)
    for name in POINT_NAMES:
        errors_s = [abs(p.points[name] - beat.points_s[name]) for beat, p in hits if p.points[name]]
        assert len(errors_s) >= 0.8 * len(beats)
        assert max(errors_s) < 0.01
    assert all(beat.points_s["AC"] < phase.diastole < beat.points_s["RF"] for beat, phase in hits)


@pytest.mark.parametrize("sign", [1, -1])
def test_points_are_found_on_an_upright_wearer_with_the_sensor_either_way_round(sign):
    table, beats = resting_chest(15, up=UPRIGHT)
    table[:, 3] *= sign
    errors_s = [phase.points["AO"] - beat.time_s for beat, phase in track({"chest": table}).hits(beats)]
    assert len(errors_s) > 10
    assert np.abs(errors_s).max() < 0.01


@pytest.mark.parametrize(("rate_hz", "bpm"), [(50, 70), (200, 190)])
def test_points_are_null_where_the_rate_cannot_support_them(rate_hz, bpm):
    tracked = track({"chest": resting_chest(20, rate_hz, bpm)[0]})
    assert tracked.phases
    assert all(phase.points == dict.fromkeys(POINT_NAMES) for phase in tracked.phases)
    assert tracked.vitals[0].ejection_time_ms is None
    assert tracked.vitals[0].rmssd_ms is not None


def test_a_louder_diastole_is_still_the_diastole():
    table, beats = resting_chest(20)
    for beat in beats:
        rows = (table[:, 0] > beat.points_s["AC"] - 0.05) & (table[:, 0] < beat.points_s["RF"] + 0.05)
        table[rows, 3] = 1 + 3 * (table[rows, 3] - 1)
    tracked = track({"chest": table})
    assert len(tracked.hits(beats)) == len(tracked.phases) > 20


@pytest.mark.parametrize("kind", PULSELESS_KINDS)
@pytest.mark.parametrize("placement", ["chest", "wrist"])
def test_no_heart_gives_no_pulse(kind, placement):
    tracked = track({placement: pulseless(kind, 90)})
    assert tracked.readings == tracked.phases == tracked.vitals == []


@pytest.mark.parametrize("detector", ["moving_average", "interpolation"])
def test_the_published_detectors_find_a_clean_heart_and_share_the_gate(detector):
    table, beats = resting_chest(30)
    tracked = track({"chest": table}, detector)
    hits = tracked.hits(beats)
    assert len(hits) > 0.8 * len(beats)
    assert np.mean([beat.points_s["AC"] < (p.diastole or 0) < beat.points_s["RF"] for beat, p in hits]) > 0.9
    assert np.mean([phase.points["AO"] is not None for _, phase in hits]) > 0.9
    assert median_bpm(tracked) == pytest.approx(70, abs=2)
    assert not track({"chest": pulseless("white noise", 30)}, detector).phases


def test_the_systolic_interval_follows_a_rate_beyond_the_published_137_bpm():
    tracked = track({"chest": resting_chest(20, bpm=150)[0]}, "moving_average")
    assert median_bpm(tracked) == pytest.approx(150, abs=3)


def test_a_wrist_gives_a_rate_but_no_phases():
    heart, time_s = Heart(seed=0, bpm=58), np.arange(0, 30, 0.02)
    heart.beat_through(0, 30, 58)
    noise = np.random.default_rng(0).normal((0, 0.6, 0.8), 0.001, (len(time_s), 3))
    tracked = track(
        {"wrist": np.column_stack((time_s, noise + np.outer(heart.recoil_g(time_s), (0.8, 0.6, 0))))}
    )
    assert median_bpm(tracked) == pytest.approx(58, abs=1)
    assert tracked.phases == tracked.vitals == []


def test_a_slow_sensor_is_left_alone():
    assert not track({"chest": resting_chest(20, 32)[0]}).readings


def test_samples_timed_in_bunches_still_give_the_rate():
    table, _ = resting_chest(30, 100)
    table[:, 0] = table[np.arange(len(table)) // 5 * 5, 0]
    assert median_bpm(track({"chest": table})) == pytest.approx(70, abs=1)


def test_the_pulse_ends_with_the_heartbeat_and_returns_after_a_gap_at_a_new_rate():
    silence, later = pulseless("white noise", 20), resting_chest(20, 100, 105)[0]
    silence[:, 0] += 20
    later[:, 0] += 45
    tracked = track({"chest": np.vstack((resting_chest(20, 100, 60)[0], silence, later))})
    assert not [phase for phase in tracked.phases if 21.5 < phase.time_s < 45]
    assert not [reading for reading in tracked.readings if 20 < reading.time_s < 45]
    assert tracked.readings[-1].bpm == pytest.approx(105, abs=2)


def test_neither_block_size_nor_the_epoch_changes_a_beat():
    table, _ = resting_chest(15)
    whole = track({"chest": table}).phases
    assert [p.payload() for p in track({"chest": table}, block_s=0.37).phases] == [p.payload() for p in whole]
    table[:, 0] += 1.8e9
    late_s = [phase.time_s - 1.8e9 for phase in track({"chest": table}).phases]
    assert late_s == pytest.approx([phase.time_s for phase in whole], abs=0.001)


@settings(max_examples=25)
@given(
    damage=st.lists(
        st.tuples(
            st.sampled_from(["chest", "chest2"]),
            st.floats(0, 16),
            st.floats(0.1, 8),
            st.sampled_from([None, 0.0, 1.0, 30.0, 1e9]),
        ),
        max_size=4,
    ),
    detector=st.sampled_from(["template", "moving_average", "interpolation"]),
    cancelling=st.sampled_from(["adaptive", "total", "adder"]),
)
def test_gaps_flat_stretches_and_wild_values_give_only_sound_events(damage, detector, cancelling):
    tables = dict.fromkeys(("chest", "chest2"), resting_chest(18, 100)[0])
    for placement, start_s, duration_s, gain in damage:
        table = tables[placement].copy()
        rows = (table[:, 0] > start_s) & (table[:, 0] < start_s + duration_s)
        table[rows, 1:] *= gain or 0
        tables[placement] = table[~rows] if gain is None else table
    tracked = track(tables, detector, cancelling)
    json.dumps([event.payload() for event in tracked.phases + tracked.vitals], allow_nan=False)
    assert (np.diff([phase.time_s for phase in tracked.phases]) > 0.1).all()
    assert all(25 < reading.bpm < 260 and 0 <= reading.quality <= 1 for reading in tracked.readings)


def test_the_default_beats_both_published_detectors_on_recordings(shared):
    found = {name: np.zeros(2) for name in ("template", "moving_average", "interpolation")}
    wanted = 0
    for folder in sorted((shared / "recordings" / "scg_analyzer").glob("*/")):
        r_peaks_s = np.array(json.loads((folder / "truth.json").read_text())["beats"])
        table, wanted = load_tables(folder)["chest.acc"], wanted + len(r_peaks_s)
        for name, counts in found.items():
            delays_s = np.array([p.time_s for p in track({"chest": table}, name).phases])[:, None] - r_peaks_s
            counts += ((delays_s > 0) & (delays_s < 0.25)).any(axis=0).sum(), len(delays_s)
    f1 = {name: 2 * hits / (total + wanted) for name, (hits, total) in found.items()}
    assert f1["template"] > 0.95
    assert f1["template"] > max(f1["moving_average"], f1["interpolation"]) + 0.1


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_a_real_chest_is_followed_through_sitting_up_in_spite_of_hardship(shared, hardship):
    folder = shared / "recordings" / "scg_nilspod" / "vp02"
    table = load_tables(folder)["chest.acc"]
    table = HARDSHIPS[hardship](table[(table[:, 0] > 140) & (table[:, 0] < 260)])
    r_peaks_s = np.array(json.loads((folder / "truth.json").read_text())["beats"])
    delays_s = np.array([phase.time_s for phase in track({"chest": table}).phases])[:, None] - r_peaks_s
    hits = ((delays_s > 0) & (delays_s < 0.25)).any(axis=0).sum()
    assert hits > 0.85 * np.count_nonzero((r_peaks_s > 140) & (r_peaks_s < 260))
    assert hits > 0.98 * len(delays_s)
