import asyncio
from dataclasses import replace
from types import SimpleNamespace

import pytest

from benchmarks.modelled_gestures import arm_tables, in_turn
from tests.support.gestures import arm_model, examples_of, listening
from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.movements import Span
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.daemon.features.teaching import teacher as teacher_module
from wearable2mqtt.daemon.features.teaching.request import TeachRequest
from wearable2mqtt.daemon.features.teaching.teacher import Teacher
from wearable2mqtt.daemon.features.teaching.trainer import train_apart
from wearable2mqtt.daemon.runtime.scope import Scope
from wearable2mqtt.daemon.runtime.tasks import Tasks
from wearable2mqtt.errors import InputError, Wearable2MqttError


def teacher_at(path, model=None, placement="wrist", online=True):
    pipeline, settings = listening(model), SimpleNamespace(gesture_model_path=lambda _: path)
    device = SimpleNamespace(online=online, capabilities=SimpleNamespace(streams=[(placement, "acc")]))
    hub = SimpleNamespace(
        settings=settings, tasks=Tasks(), clock=SimpleNamespace(monotonic_s=asyncio.get_running_loop().time)
    )
    own = {"pipeline": pipeline, "body": pipeline.body, "devices": [device], "scope": Scope(hub.tasks)}
    return Teacher(SimpleNamespace(id="me", hub=hub, **own))


async def ended(teacher):
    await teacher.wearer.hub.tasks.settle(60)
    assert not teacher.wearer.teaching
    return teacher.progress()


@pytest.mark.parametrize("value", ["a  b", ["a b", " a b"], {"names": ["a b"]}])
def test_a_request_is_a_name_a_list_or_an_object(value):
    assert TeachRequest.parse(value).names == ["a b"]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (True, "needs a name"),
        ([], "names"),
        ({"names": ["a"], "examples": 1}, "examples"),
        ({"names": ["a"], "ordinary_s": float("nan")}, "ordinary_s"),
        ({"names": ["a"], "exampels": 5}, "exampels"),
    ],
)
def test_a_bad_request_is_refused_by_its_key(value, message):
    with pytest.raises(InputError, match=message):
        TeachRequest.parse(value)


async def test_a_lesson_that_cannot_succeed_is_refused_before_it_starts(tmp_path):
    (tmp_path / "file").touch()
    doffed = teacher_at(tmp_path / "m")
    doffed.wearer.body.site("wrist").worn = False
    for teacher, names, message in (
        (teacher_at(tmp_path / "m", online=False), "a", "no device is connected"),
        (teacher_at(tmp_path / "m", placement="chest"), "a", "no device is connected"),
        (teacher_at(tmp_path / "m", arm_model(), placement="arm"), "a", "taught at the wrist"),
        (teacher_at(tmp_path / "m", arm_model()), [str(n) for n in range(62)], "limit of 64"),
        (teacher_at(tmp_path / "file" / "m"), "a", "cannot keep gestures there"),
        (doffed, "a", "not being worn"),
    ):
        with pytest.raises(InputError, match=message):
            await teacher.teach(names)
        assert teacher.progress() == {"stage": "idle"}


async def test_a_lesson_that_fails_keeps_its_complete_gestures(tmp_path):
    teacher = teacher_at(tmp_path / "m")
    await teacher.teach(["circle", "push"])
    lesson = teacher.detector.lesson
    lesson.examples += sorted(
        (each for each in arm_model().examples if each.name in lesson.names), key=lambda e: e.name
    )[:7]
    lesson.enter("failed", "No samples came.")
    assert (await ended(teacher))["prompt"] == "No samples came. These were complete, and are in use: circle."
    assert teacher.detector.names == GestureModel.load(tmp_path / "m").names == ("circle",)


async def test_a_lesson_at_a_standstill_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(teacher_module, "STALL_S", 0.01)
    teacher = teacher_at(tmp_path / "m")
    await teacher.teach("a")
    assert (await ended(teacher))["stage"] == "failed"


async def test_a_model_that_cannot_be_saved_is_not_used(tmp_path):
    teacher = teacher_at(tmp_path / "gone" / "m", arm_model())
    teacher.remove("push")
    assert "Nothing was changed" in (await ended(teacher))["prompt"]
    assert teacher.detector.model is arm_model()


async def test_removing_the_last_gesture_leaves_only_the_backup(tmp_path):
    model = train([example for example in arm_model().examples if example.name == "push"])
    model.save(tmp_path / "m")
    teacher = teacher_at(tmp_path / "m", model)
    teacher.remove("push")
    assert (await ended(teacher))["stage"] == "done"
    assert teacher.listing() == {"taught": [], "builtin": [], "report": None}
    assert ((tmp_path / "m").exists(), (tmp_path / "m.previous").exists()) == (False, True)


async def test_the_child_process_passes_its_complaint_on():
    with pytest.raises(Wearable2MqttError, match=r"^neither the accelerometer nor the PPG"):
        await train_apart([Example("a", Span(0, 1), {})], "wrist")


async def lesson_of(teacher, name, movement):
    await teacher.teach({"names": [name], "try_out_s": 0})
    tables, labels = arm_tables(in_turn([movement], 5), 45, seed=1)
    lesson = teacher.detector.lesson
    lesson.examples += examples_of(tables, [label._replace(name=name) for label in labels])[:5]
    lesson.enter("training", "Training.")
    return await ended(teacher)


async def test_a_lesson_that_would_spoil_a_good_model_is_set_aside_until_it_is_kept(tmp_path):
    arm_model().save(tmp_path / "m")
    teacher = teacher_at(tmp_path / "m", arm_model())
    with pytest.raises(InputError, match="no lesson's model has been set aside"):
        teacher.keep()
    progress = await lesson_of(teacher, "ring", "circle")
    assert (progress["stage"], progress["report"]["confused"]) == ("failed", [["circle", "ring"]])
    assert progress["prompt"].startswith("Nothing was changed")
    assert "gestures keep me" in progress["prompt"]
    assert teacher.detector.names == GestureModel.load(tmp_path / "m").names == arm_model().names
    teacher.keep()
    assert (await ended(teacher))["stage"] == "done"
    assert teacher.detector.names == GestureModel.load(tmp_path / "m").names == (*arm_model().names, "ring")


async def test_a_model_set_aside_cannot_undo_a_later_change(tmp_path):
    teacher = teacher_at(tmp_path / "m", arm_model())
    await lesson_of(teacher, "ring", "circle")
    teacher.remove("push")
    await ended(teacher)
    with pytest.raises(InputError, match="no lesson's model has been set aside"):
        teacher.keep()


async def test_teaching_a_name_in_another_letter_case_replaces_it(tmp_path):
    teacher = teacher_at(tmp_path / "m", arm_model())
    await teacher.teach({"names": ["circle", "Circle"], "try_out_s": 0})
    lesson = teacher.detector.lesson
    lesson.examples += [
        replace(each, name="Circle") for each in arm_model().examples if each.name == "circle"
    ]
    lesson.enter("failed", "No samples came.")
    await ended(teacher)
    assert sorted(teacher.detector.names) == ["Circle", "flip", "push"]
    assert len(teacher.detector.model.examples) == len(arm_model().examples)
