import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.modelled_gestures import arm_tables, in_turn, resting_light
from lab.datasets import recordings_for_testing
from tests.support.gestures import (
    ARM_NAMES,
    arm_lesson,
    arm_model,
    examples_of,
    finger_model,
    finger_tables,
    listening,
)
from tests.support.pipelines import load_tables, run_tables
from wearable2mqtt.algorithms.gestures.examples import MAX_ORDINARY_S, Example, Label, within_limit
from wearable2mqtt.algorithms.gestures.movements import Span
from wearable2mqtt.algorithms.gestures.report import objection
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.gestures.warping import BAND_POINTS, POINTS, warped_distances
from wearable2mqtt.errors import InputError


def test_the_gyroscope_is_left_off_when_it_adds_nothing():
    report = arm_model().report
    assert arm_model().recogniser.sensors == {"acc"}
    assert report.tried == {"accelerometer": 1}
    assert [(score.name, score.examples, score.recall) for score in report.gestures] == [
        (n, 5, 1) for n in ARM_NAMES
    ]
    assert (report.counter_examples, report.false_triggers, report.weak, report.warnings) == (5, 0, False, [])


def test_the_ppg_is_chosen_when_the_arm_is_still():
    assert finger_model().recogniser.sensors == {"ppg"}
    assert finger_model().report.tried["accelerometer"] == 0
    assert "No ordinary movement was seen" in finger_model().report.warnings[-1]


def test_both_are_chosen_when_each_tells_half():
    def tables_for(seed, times):
        pairs = [(arm, hand) for arm in ("push", "circle") for hand in ("close_hand", "open_hand")] * times
        starts_s = [12 + 6 * index for index in range(len(pairs))]
        arms, hands = ([(s, pair[part]) for s, pair in zip(starts_s, pairs, strict=True)] for part in (0, 1))
        tables, _ = finger_tables(
            [(s + 0.3, hand) for s, hand in hands], starts_s[-1] + 6, seed, arm_script=arms
        )
        return tables, [Label(s, s + 1.5, " ".join(pair)) for s, pair in zip(starts_s, pairs, strict=True)]

    model = train(examples_of(*tables_for(seed=0, times=3)))
    tables, labels = tables_for(seed=1, times=1)
    assert [(e.name, e.source) for e in run_tables(tables, listening(model))] == [
        (label.name, "both") for label in labels
    ]


def test_one_movement_under_three_names_is_called_confused_and_weak():
    tables, labels = arm_tables(in_turn(["push"], 15), 105)
    report = train(
        examples_of(tables, [row._replace(name=f"n{i % 3}") for i, row in enumerate(labels)])
    ).report
    assert report.confused
    assert all(
        f'"{one}" and "{other}" are confused' in " ".join(report.warnings) for one, other in report.confused
    )
    assert report.weak
    assert "too weak to use" in report.warnings[0]


def test_a_gesture_that_is_also_ordinary_movement_is_called_weak():
    tables, labels = arm_tables(in_turn(["push"], 12), 90)
    assert train(examples_of(tables, labels[:5])).report.weak


def test_loose_labels_give_the_same_model_as_exact_ones():
    tables, labels = arm_lesson()
    loose = train(examples_of(tables, [Label(start - 1.2, end + 1.2, name) for start, end, name in labels]))
    assert loose.report.gestures == arm_model().report.gestures


def test_one_example_of_one_gesture_trains_and_asks_for_more():
    model = train(examples_of(*arm_tables([(5, "push")], 10)))
    assert any("only 1 of the 5 examples" in warning for warning in model.report.warnings)
    assert [
        event.name for event in run_tables(arm_tables([(5, "push")], 10, seed=1)[0], listening(model))
    ] == ["push"]


def test_movement_without_a_pause_still_gives_counter_examples():
    tables, labels = arm_tables(in_turn(["push"], 5), 80)
    table = tables["wrist.acc"]
    table[:, 1] += 0.4 * np.sin(11 * table[:, 0]) * (table[:, 0] > 45)
    assert train(examples_of(tables, labels)).report.counter_examples > 15


def test_old_counter_examples_make_room_and_corrections_stay():
    wrong, gesture = Example(None, Span(0, 2), {}, mistaken=True), Example("a", Span(0, 2), {})
    ordinary = [Example(None, Span(0, 60), {}) for _ in range(50)]
    kept = within_limit([gesture, wrong, *ordinary])
    assert kept == [gesture, wrong, *ordinary[2 - len(kept) :]]
    assert 0.9 * MAX_ORDINARY_S < 60 * (len(kept) - 2) <= MAX_ORDINARY_S


@pytest.mark.parametrize(
    ("examples", "message"),
    [
        ([], "no example"),
        ([Example(str(number), Span(0, 1), {}) for number in range(65)], "limit of 64"),
        ([Example("a", Span(0, 1), {}) for _ in range(1001)], "limit of 1000"),
        ([Example("a", Span(0, 1), {})], "neither the accelerometer nor the PPG"),
    ],
)
def test_what_cannot_be_learned_is_refused(examples, message):
    with pytest.raises(InputError, match=message):
        train(examples)


def test_warping_matches_the_plain_recurrence():
    shape, *templates = np.random.default_rng(0).normal(size=(4, POINTS, 3))
    for template, distance in zip(templates, warped_distances(shape, np.array(templates)), strict=True):
        best = {0: np.linalg.norm(shape[0] - template[0])}
        for i in range(1, POINTS):
            best = {
                j: np.linalg.norm(shape[i] - template[j])
                + min(best.get(j - step, np.inf) for step in range(3))
                for j in range(max(i - BAND_POINTS, 0), min(i + BAND_POINTS + 1, POINTS))
            }
        assert distance == pytest.approx(best[POINTS - 1] / POINTS)


def test_real_gestures_are_spotted_on_later_days(shared):
    recordings = [
        r for r in recordings_for_testing(shared / "recordings", "metamotion_gestures") if "c05" in r.person
    ]
    loaded = [
        ({"wrist.acc": r.table("wrist.acc")}, [Label(*row) for row in r.truth["gestures"]])
        for r in recordings
    ]
    model = train([example for each in loaded[:5] for example in examples_of(*each)])
    right = wanted = found = 0
    for tables, labels in loaded[-5:]:
        events = run_tables(tables, listening(model))
        right += sum(e.name == name and start < e.time_s < end for e in events for start, end, name in labels)
        wanted, found = wanted + len(labels), found + len(events)
    assert right >= 0.9 * wanted
    assert found - right <= 1
    assert not run_tables(
        load_tables(shared / "recordings" / "wisdm_watch" / "1600_seated"), listening(model)
    )


def test_a_lesson_may_not_make_things_worse():
    good = arm_model().report
    weak, confused = replace(good, weak=True), replace(good, confused=[["flip", "push"]])
    missing = replace(good, gestures=[replace(good.gestures[0], recall=0.2), *good.gestures[1:]])
    assert "too weak" in objection(weak, None) == objection(weak, good)
    assert objection(confused, good) == '"flip" and "push" would be confused'
    assert objection(missing, good) == '"circle" would often be missed'
    for report in (good, weak, confused, missing):
        assert objection(report, report) is objection(good, report) is None


def test_the_ppg_is_not_studied_when_it_could_not_win(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.svm", None)
    tables, labels = arm_lesson()
    tables["wrist.ppg"] = resting_light(tables["wrist.acc"][-1, 0])
    assert train(examples_of(tables, labels)).report.tried == {"accelerometer": 1}
