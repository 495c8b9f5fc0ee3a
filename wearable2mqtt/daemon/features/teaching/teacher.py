"""One wearer's lessons, and every change to their model."""

import asyncio
import logging
import os
import shutil
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.lesson import ENDED, Lesson
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.options import check_size, checked_name
from wearable2mqtt.algorithms.gestures.report import objection
from wearable2mqtt.algorithms.names import LIMBS, Placement
from wearable2mqtt.config.fields import folded, suggestion
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.teaching.request import TeachRequest
from wearable2mqtt.daemon.features.teaching.trainer import train_apart
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.errors import InputError, Wearable2MqttError

log = logging.getLogger(__name__)

Progress = dict[str, Any]

POLL_S = 0.05
STALL_S = 120.0
"""No stage of a lesson lasts this long without a change, unless its detector is failing."""


class Teacher:
    """Does one job at a time, in the background. Each command answers at once with the progress."""

    def __init__(self, wearer: Wearer) -> None:
        self.wearer, self.detector = wearer, wearer.pipeline.gestures
        self.path = wearer.hub.settings.gesture_model_path(wearer.id)
        self._lesson: Lesson | None = None
        self._trained: GestureModel | None = None
        self._set_aside: GestureModel | None = None
        """A lesson's model that was not good enough to take over, until the next change."""
        self._job: asyncio.Task[None] | None = None

    def progress(self) -> Progress:
        if (lesson := self._lesson) is None:
            return {"stage": "idle"}
        # A job is over only when the next one would be accepted.
        ending = lesson.stage in ENDED and self._job is not None and not self._job.done()
        return {
            "stage": "training" if ending else lesson.stage,
            "prompt": "Finishing." if ending else lesson.prompt,
            "gesture": lesson.gesture,
            "seconds_left": lesson.seconds_left,
            "examples_taken": lesson.taken,
            "examples_wanted": len(lesson.names) * lesson.repeats,
            "notes": [note._asdict() for note in lesson.notes],
            "report": asdict(self._trained.report) if self._trained else None,
        }

    def listing(self) -> dict[str, Any]:
        model = self.detector.model
        taught = model.names if model else ()
        return {
            "taught": list(taught),
            "builtin": [name for name in self.detector.names if name not in taught],
            "report": asdict(model.report) if model else None,
        }

    async def teach(self, value: Any) -> Progress:
        request = TeachRequest.parse(value)
        await asyncio.to_thread(_check_writable, self.path)
        self._refuse_if_busy()
        placement = self._placement(request)
        kept = [example.name for example in self._examples_without(request.names) if example.name]
        check_size(len({*kept, *request.names}), len(kept) + len(request.names) * request.examples)
        lesson = Lesson(self.wearer.body, placement, request.names, request.examples, request.ordinary_s)
        self._attach(lesson)
        return self._begin(lesson, self._hold(lesson, request.try_out_s))

    def stop(self) -> Progress:
        """Ends a lesson. Training that has begun runs to its end."""
        if (lesson := self._lesson) and lesson.stage == "try_out":
            lesson.enter("done", "The gestures are in use.")
        elif lesson and lesson.stage not in (*ENDED, "training"):
            lesson.enter("cancelled", "Stopped. Nothing was changed.")
        return self.progress()

    def remove(self, value: Any) -> Progress:
        self._refuse_if_busy()
        name, model = checked_name(value), self.detector.model
        if model is None or folded(name) not in map(folded, model.names):
            advice = suggestion(name, model.names) if model else "none has been taught"
            raise InputError(f"there is no taught gesture {name!r}; {advice}")
        return self._retrain(self._examples_without([name]), model.placement, f"Removed {name}.")

    def mark_wrong(self) -> Progress:
        self._refuse_if_busy()
        model, trigger = self.detector.model, self.detector.last_trigger
        if model is None or trigger is None:
            raise InputError(
                "no taught gesture is there to mark: none has come since the daemon started or the gestures "
                "last changed, or the last one was built in"
            )
        return self._retrain(
            [*model.examples, trigger], model.placement, "That movement is now a counter-example."
        )

    def keep(self) -> Progress:
        """Puts the last lesson's model to use after all."""
        self._refuse_if_busy()
        if (model := self._set_aside) is None:
            raise InputError("no lesson's model has been set aside")
        return self._change(self._adopt(model), model.placement, "The gestures are in use.")

    def _refuse_if_busy(self) -> None:
        if self._job and not self._job.done():
            raise InputError("teaching or training is under way; wait for it, or end it with `gestures stop`")

    def _placement(self, request: TeachRequest) -> Placement:
        model, body = self.detector.model, self.wearer.body
        online = {
            key for device in self.wearer.devices if device.online for key in device.capabilities.streams
        }
        usable = [limb for limb in LIMBS if {(limb, "acc"), (limb, "ppg")} & online]
        usable = [limb for limb in usable if request.placement in (None, limb)]
        if not usable:
            raise InputError(f"no device is connected at the {request.placement or 'wrist, arm or finger'}")
        placement = model.placement if model and model.placement in usable else usable[0]
        if body.site(placement).worn is False:
            raise InputError(f"the device at the {placement} is not being worn; put it on, and move a little")
        if (
            model
            and model.placement != placement
            and set(map(folded, model.names)) - set(map(folded, request.names))
        ):
            raise InputError(
                f"the other gestures were taught at the {model.placement}; reteach or remove them too"
            )
        return placement

    def _examples_without(self, names: Sequence[str]) -> list[Example]:
        model = self.detector.model
        dropped = set(map(folded, names))
        return [each for each in (model.examples if model else ()) if folded(each.name or "") not in dropped]

    def _retrain(self, examples: list[Example], placement: Placement, outcome: str) -> Progress:
        async def retrained() -> None:
            any_left = any(example.name for example in examples)
            await self._adopt(await train_apart(examples, placement) if any_left else None)

        return self._change(retrained(), placement, outcome)

    def _change(self, change: Coroutine[Any, Any, None], placement: Placement, outcome: str) -> Progress:
        async def work() -> None:
            await change
            job.enter("done", outcome)

        job = Lesson(self.wearer.body, placement, names=(), repeats=0, ordinary_s=0)
        job.enter("training", "Training.")
        return self._begin(job, work())

    def _begin(self, lesson: Lesson, work: Coroutine[Any, Any, None]) -> Progress:
        self._lesson, self._trained = lesson, None
        self._job = self.wearer.scope.start(self._guarded(lesson, work), f"{self.wearer.id}: teaching")
        return self.progress()

    async def _guarded(self, lesson: Lesson, work: Coroutine[Any, Any, None]) -> None:
        try:
            await work
        except Exception as error:
            log_failure(f"{self.wearer.id}: teaching", error)
            lesson.enter("failed", f"Nothing was changed: {error}")
        finally:
            self._attach(None)
        log.info("%s: %s", self.wearer.id, lesson.prompt)

    async def _hold(self, lesson: Lesson, try_out_s: float) -> None:
        await self._follow(lesson, lambda: lesson.stage in (*ENDED, "training"))
        names = lesson.names[: lesson.taken // lesson.repeats]
        if lesson.stage == "cancelled" or not names:
            return
        failure = lesson.prompt if lesson.stage == "failed" else None
        lesson.enter("training", "Training.")
        fresh = [example for example in lesson.examples if example.name in (None, *names)]
        model = await train_apart(self._examples_without(names) + fresh, lesson.placement)
        if fault := objection(model.report, self.detector.model.report if self.detector.model else None):
            self._trained = self._set_aside = model
            lesson.enter(
                "failed",
                f"{failure or ''} Nothing was changed, as {fault}. Teach again, or use it all the same with "
                f"`wearable2mqtt gestures keep {self.wearer.id}`.".lstrip(),
            )
            return
        await self._adopt(model)
        if failure:
            lesson.enter("failed", f"{failure} These were complete, and are in use: {', '.join(names)}.")
        else:
            lesson.try_out(try_out_s)
            await self._follow(lesson, lambda: lesson.stage in ENDED)

    async def _follow(self, lesson: Lesson, is_over: Callable[[], bool]) -> None:
        monotonic_s = self.wearer.hub.clock.monotonic_s
        seen, changed_s = None, monotonic_s()
        while not is_over():
            if (now := (lesson.stage, lesson.seconds_left, tuple(lesson.notes))) != seen:
                seen, changed_s = now, monotonic_s()
            elif monotonic_s() - changed_s > STALL_S:
                lesson.enter("failed", "The lesson came to a standstill; look at the log.")
            await asyncio.sleep(POLL_S)

    async def _adopt(self, model: GestureModel | None) -> None:
        await asyncio.to_thread(_replace_model, self.path, model)
        self.detector.use(model)
        self._trained, self._set_aside = model, None
        for warning in model.report.warnings if model and model.report.weak else ():
            log.warning("%s: %s", self.wearer.id, warning)

    def _attach(self, lesson: Lesson | None) -> None:
        self.wearer.teaching = lesson is not None
        self.detector.teach(lesson)


def _check_writable(path: Path) -> None:
    """Before the lesson, so that nobody makes their examples in vain."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot keep gestures there: {error.strerror}") from error
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path.parent}: the daemon may not write there; keep the model under data_dir")


def _replace_model(path: Path, model: GestureModel | None) -> None:
    try:
        if path.exists():
            shutil.copyfile(path, path.with_name(f"{path.name}.previous"))
        if model:
            model.save(path)
        else:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise Wearable2MqttError(f"{path}: cannot replace the gesture model: {error.strerror}") from error
