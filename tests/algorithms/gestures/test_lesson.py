"""A modelled pupil follows the prompts, second by second."""

import numpy as np
import pytest

from benchmarks.modelled_gestures import FINGER_MOVEMENTS, arm_tables, resting_light
from tests.support.gestures import arm_model, listening
from wearable2mqtt.algorithms.gestures import attempts
from wearable2mqtt.algorithms.gestures.lesson import Lesson
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.samples import Samples

LENGTH_S = 150


class Pupil:
    def __init__(self, names, repeats, ordinary_s=0, optical=False, model=None):
        self.pipeline, self.now_s, self.events = listening(model), 0, []
        self.tables = {"acc": arm_tables([], LENGTH_S, 25)[0]["wrist.acc"]}
        if optical:
            self.tables["ppg"] = resting_light(LENGTH_S)
        self.pipeline.declare("wrist", self.tables)
        self.lesson = Lesson(self.pipeline.body, "wrist", names, repeats, ordinary_s)
        self.pipeline.gestures.teach(self.lesson)

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            for sensor, table in self.tables.items():
                rows = table[(table[:, 0] > self.now_s - 1) & (table[:, 0] <= self.now_s)]
                self.pipeline.add(Samples("wrist", sensor, rows[:, 0], rows[:, 1:]))
            self.events += self.pipeline.advance(self.now_s)

    def wait_while(self, *stages):
        while self.lesson.stage in stages and self.now_s < LENGTH_S:
            self.wait(1)

    def move(self, name, after_s=0.5, size=2500):
        start_s = self.now_s + after_s
        if name in FINGER_MOVEMENTS:
            (duration_s, curve), light = FINGER_MOVEMENTS[name], self.tables["ppg"]
            light[:, 1] += 1.5 * size * curve(np.clip((light[:, 0] - start_s) / duration_s, 0, 1))
        else:
            moved = arm_tables([(start_s, name)], LENGTH_S, 25, seed=self.now_s)[0]["wrist.acc"]
            later = moved[:, 0] >= start_s
            self.tables["acc"][later] = moved[later]

    def answer(self, name=None, **how):
        """Do this at the next signal to go, and return the word on it."""
        self.wait_while("starting", "countdown")
        if name:
            self.move(name, **how)
        self.wait_while("go")
        return self.lesson.notes[-1].text


def test_two_gestures_are_taught_within_two_minutes():
    pupil = Pupil(["circle", "flip"], 5, ordinary_s=30)
    words = [pupil.answer(name) for name in ["circle"] * 5 + ["flip"] * 5]
    assert words == [f"Got {name}, {number} of 5." for name in ("circle", "flip") for number in range(1, 6)]
    assert (pupil.lesson.stage, pupil.lesson.seconds_left) == ("ordinary", 30)
    assert pupil.pipeline.body.site("wrist").gyro_wanted_by == {"gestures"}
    for after_s in (2, 10, 20):
        pupil.move("reach", after_s)
    pupil.wait_while("ordinary")
    assert pupil.lesson.stage == "training"
    assert pupil.now_s < 120
    report = train(pupil.lesson.examples).report
    assert ([score.recall for score in report.gestures], report.counter_examples) == ([1, 1], 3)


def test_the_countdown_counts_down_and_explains_a_suggested_gesture():
    pupil, counted = Pupil(["close_hand"], 2), []
    pupil.wait_while("starting")
    assert "make a fist" in pupil.lesson.prompt
    while pupil.lesson.stage == "countdown":
        counted.append(pupil.lesson.seconds_left)
        pupil.wait(1)
    assert (counted, pupil.lesson.stage) == ([3, 2, 1], "go")


def test_each_bad_example_gets_its_word_at_once_and_is_asked_for_again():
    pupil = Pupil(["circle"], 4)
    assert pupil.answer() == attempts.NOTHING
    pupil.move("circle", after_s=1.8)
    assert pupil.answer() == attempts.EARLY
    assert pupil.answer("circle") == "Got circle, 1 of 4."
    pupil.answer("circle")
    assert pupil.answer("flip") == attempts.UNLIKE
    pupil.answer("circle")
    table, start_s = pupil.tables["acc"], pupil.now_s + 3
    table[:, 1] += np.sin(9 * table[:, 0]) * (table[:, 0] > start_s) * (table[:, 0] < start_s + 18)
    assert pupil.answer() == attempts.TOO_LONG
    assert pupil.lesson.taken == 3


def test_lost_samples_spoil_an_example():
    pupil = Pupil(["circle"], 2)
    pupil.wait_while("starting", "countdown")
    pupil.move("circle")
    table = pupil.tables["acc"]
    pupil.tables["acc"] = table[abs(table[:, 0] - pupil.now_s - 2.4) > 0.8]
    assert pupil.answer() == attempts.GAP


def test_finger_gestures_are_taken_from_the_ppg_and_a_loose_strap_is_noticed():
    pupil = Pupil(["pinch"], 3, optical=True)
    assert [pupil.answer("pinch") for _ in range(2)] == ["Got pinch, 1 of 3.", "Got pinch, 2 of 3."]
    assert pupil.answer("pinch", size=30_000) == attempts.LOOSE
    pupil.pipeline.body.site("wrist").skin_contact = False
    assert pupil.answer() == attempts.OFF_SKIN
    pupil.answer("pinch")
    report = train(pupil.lesson.examples).report
    assert (report.source, report.gestures[0].recall) == ("ppg", 1)


@pytest.mark.parametrize(
    ("silent", "message"), [(False, "Gave up after 8 attempts"), (True, "No samples came")]
)
def test_a_lesson_that_nobody_follows_ends(silent, message):
    pupil = Pupil(["circle"], 5)
    if silent:
        pupil.tables["acc"] = pupil.tables["acc"][:50]
    pupil.wait_while("starting", "countdown", "go")
    assert pupil.lesson.stage == "failed"
    assert message in pupil.lesson.prompt


def test_gestures_in_a_lesson_are_shown_in_the_try_out_and_never_emitted():
    pupil = Pupil(["push"], 1, model=arm_model())
    pupil.answer("push")
    pupil.lesson.try_out(8)
    pupil.move("circle")
    pupil.wait_while("try_out")
    assert pupil.lesson.notes[-1].text.startswith("Recognised circle")
    assert (pupil.lesson.stage, pupil.events) == ("done", [])
    pupil.pipeline.gestures.teach(None)
    pupil.move("circle")
    pupil.wait(4)
    assert [event.name for event in pupil.events] == ["circle"]
    assert not pupil.pipeline.body.site("wrist").gyro_wanted_by


def test_the_try_out_says_when_a_movement_was_not_recognised():
    pupil = Pupil(["push"], 1, model=arm_model())
    pupil.answer("push")
    pupil.lesson.try_out(8)
    pupil.move("reach")
    pupil.wait_while("try_out")
    assert [note.good for note in pupil.lesson.notes] == [True, False]
    assert pupil.lesson.notes[-1].text.startswith("Not recognised")


def test_an_sos_is_reported_during_a_lesson_and_is_no_example_of_something_else():
    pupil = Pupil(["lamp"], 2)
    pupil.pipeline.gestures.reserve_for_sos("shake")
    assert pupil.answer("shake") == attempts.IS_SOS
    assert [event.name for event in pupil.events] == ["shake"]
    assert pupil.answer("circle") == "Got lamp, 1 of 2."


def test_the_examples_of_the_sos_gesture_itself_call_nobody_but_its_try_out_does():
    pupil = Pupil(["Circle"], 2, model=arm_model())
    pupil.pipeline.gestures.reserve_for_sos("circle")
    assert [pupil.answer("circle") for _ in range(2)][-1] == "Got Circle, 2 of 2."
    pupil.wait(3)
    assert not pupil.events
    pupil.lesson.try_out(20)
    for name in ("push", "circle"):
        pupil.move(name)
        pupil.wait(6)
    assert [event.name for event in pupil.events] == ["circle"]
