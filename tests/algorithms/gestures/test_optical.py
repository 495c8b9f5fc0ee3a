import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import LinearSVC

from benchmarks.gestures import TOLERANCE_S, edge_errors_s
from benchmarks.modelled_gestures import resting_light, with_finger_gestures
from tests.support.pipelines import load_tables
from wearable2mqtt.algorithms.gestures.optical import fitting, selection
from wearable2mqtt.algorithms.gestures.optical.features import FEATURE_COUNT, optical_features
from wearable2mqtt.algorithms.gestures.optical.movements import OpticalFinder, optical_movements_in
from wearable2mqtt.algorithms.gestures.optical.preparation import denoised, on_optical_grid
from wearable2mqtt.algorithms.samples import Series


def grid_of(table):
    return on_optical_grid(Series(table[:, 0], table[:, 1:]))


def starts_s(table):
    return [round(movement.span.start_s) for movement in optical_movements_in(grid_of(table))]


def test_modelled_gestures_over_real_resting_ppg_are_found_within_150_ms(shared):
    folders = sorted((shared / "recordings" / "verity_rest").glob("*/"))[::4]
    errors_s = np.concatenate([edge_errors_s(load_tables(folder)["arm.ppg"], size=5) for folder in folders])
    assert len(errors_s) > 80
    assert np.mean(errors_s <= TOLERANCE_S) > 0.85
    assert np.median(errors_s) < 0.05


@pytest.mark.parametrize(("rate_hz", "bpm", "gain"), [(25, 45, 1), (55, 70, -1e-4), (176, 110, 50)])
def test_the_pulse_is_no_movement_and_a_gesture_is(rate_hz, bpm, gain):
    light = resting_light(30, rate_hz, bpm=bpm) * (1, gain)
    assert starts_s(light) == []
    assert starts_s(with_finger_gestures(light, [(10, "pinch"), (12, "open_hand")], size=7)[0]) == [10, 12]


@pytest.mark.parametrize("gain", [0.1, 10])
def test_the_threshold_follows_the_pulse(gain):
    light = with_finger_gestures(resting_light(60), [(10, "pinch"), (50, "pinch")])[0] - (0, 2e5)
    light[light[:, 0] > 20, 1] *= gain
    assert [start_s for start_s in starts_s(light) if not 19 < start_s < 40] == [10, 50]


def test_the_peak_spacing_follows_the_pulse():
    spacings_s = []
    for bpm in (60, 200):
        finder = OpticalFinder()
        finder.feed(grid_of(resting_light(20, 100, bpm=bpm)))
        spacings_s.append(finder.pulse.spacing_s)
    assert spacings_s == pytest.approx([0.35, 0.3], abs=0.02)


def test_selection_drops_steps_spikes_the_first_seconds_and_the_smaller_of_two():
    light = resting_light(40, 100)
    light[light[:, 0] > 10, 1] += 5000
    light[1500:1503, 1] += 3000
    light = with_finger_gestures(light, [(0.5, "pinch"), (30, "close_hand")], size=5)[0]
    light = with_finger_gestures(light, [(31.05, "close_hand")], size=9)[0]
    assert starts_s(light) == [31]


@settings(max_examples=10)
@given(st.integers(7, 900))
def test_block_size_changes_no_movement(size):
    grid, finder = (
        grid_of(with_finger_gestures(resting_light(16), [(8, "pinch"), (12, "index_flick")])[0]),
        OpticalFinder(),
    )
    found = [
        movement
        for first in range(0, grid.size, size)
        for movement in finder.feed(grid.rows(first, first + size))
    ]
    assert len(found) == 2
    assert found == optical_movements_in(grid)


def test_denoising_takes_the_noise_and_leaves_the_swing():
    clean = np.sin(np.linspace(0, 6 * np.pi, 256))
    noisy = np.random.default_rng(0).normal(clean, 0.2)
    assert np.std(denoised(noisy) - clean) < 0.5 * np.std(noisy - clean)


@given(st.integers(3, 600), st.sampled_from([0.0, 1e-6, 1e6]), st.sampled_from([0.0, -3e6]))
def test_there_are_138_finite_features(length, size, level):
    features = optical_features(level + size * np.random.default_rng(length).normal(size=length).cumsum())
    assert features.shape == (FEATURE_COUNT,) == (138,)
    assert np.isfinite(features).all()


def test_features_ignore_the_gain_and_measure_what_they_name():
    movement = 1000 + 10 * np.sin(2 * np.pi * 2 * np.arange(200) / 100)
    features = optical_features(movement)
    assert optical_features(64 * movement) == pytest.approx(features)
    deviation, turn_time_s, turn_size = features[[1, 5, 8]]
    assert (deviation, turn_time_s, turn_size) == pytest.approx((0.00707, 0.25, 0.02), rel=0.05)


def table_with_two_telling_features(classes):
    table = np.random.default_rng(0).normal(size=(len(classes), FEATURE_COUNT))
    table[:, 40] += 4 * (classes == 0)
    table[:, 99] += 4 * (classes == 1)
    return table


@pytest.mark.parametrize(("name", "count"), [("sequential", 16), ("forest importance", 20), ("ReliefF", 25)])
def test_each_selector_finds_the_telling_features(name, count):
    classes = np.arange(45) % 3
    kept = selection.SELECTORS[name](table_with_two_telling_features(classes), classes)
    assert len(set(kept)) == count
    assert set(kept[:2]) == {40, 99}


@pytest.mark.parametrize("gestures", [2, 4])
def test_the_stored_arrays_decide_as_scikit_learn_does(gestures):
    classes, kept = np.arange(40) % gestures, np.array([99, 3, 40, 7])
    table, rows = (
        table_with_two_telling_features(classes),
        np.random.default_rng(1).normal(0, 2, (30, FEATURE_COUNT)),
    )
    forest = RandomForestClassifier(selection.TREES, random_state=0).fit(table[:, kept], classes)
    stored = fitting.fit_forest(table, classes, kept)
    assert np.array([stored.probabilities(row) for row in rows]) == pytest.approx(
        forest.predict_proba(rows[:, kept])
    )
    svm = LinearSVC(C=fitting.SVM_COST, dual=False).fit(table[:, kept], classes)
    stored = fitting.fit_svm(table, classes, kept)
    assert [stored.probabilities(row).argmax() for row in rows] == list(svm.predict(rows[:, kept]))
