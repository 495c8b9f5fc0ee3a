"""Looking back on suspected falls: what was learnt from them, and the samples around each, with consent."""

import asyncio
import logging
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.lessons import MOST_LESSONS
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.detector_state import save_detectors
from wearable2mqtt.daemon.storage import fall_recordings
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.version import __version__

log = logging.getLogger(__name__)

AROUND_S = 15.0
ON_REQUEST_S = 60.0
TIDY_EVERY_S = 86400.0

WAITING = Part[list[float]]("falls_to_record")
"""The impacts whose aftermath is still to come. Only a wearer who has consented has this part."""


class FallReview(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._disk = asyncio.Lock()
        self._writing: set[asyncio.Task[Any]] = set()

    async def start(self) -> None:
        self.hub.commands.add_button("fall_lessons", self._lessons)
        self.hub.commands.add_button("reset_fall_lessons", self._reset_lessons)
        self.hub.commands.add_button("keep_fall_recording", self._keep_last_minute)

    def attach(self, wearer: Wearer) -> None:
        if wearer.settings.falls.keep_recordings:
            waiting: list[float] = []
            WAITING[wearer] = waiting
            wearer.scope.on_close(lambda: self._keep_due(wearer, waiting, early=True))

    async def run(self) -> None:
        while True:
            settings = self.hub.settings
            oldest_s = self.hub.clock.wall_s() - settings.keep_history
            async with self._disk:
                await asyncio.to_thread(fall_recordings.drop_before, settings.data_dir, oldest_s)
            await asyncio.sleep(TIDY_EVERY_S)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if (event.type, event.kind) == ("fall", "suspected") and (waiting := WAITING.get(wearer)) is not None:
            waiting.append(event.time_s)

    def on_step(self, wearer: Wearer) -> None:
        if waiting := WAITING.get(wearer):
            self._keep_due(wearer, waiting)

    async def close(self) -> None:
        for wearer in self.hub.wearers.values():
            self._keep_due(wearer, WAITING.get(wearer) or [], early=True)
        await asyncio.gather(*self._writing, return_exceptions=True)

    def _lessons(self, wearer: Wearer) -> dict[str, Any]:
        lessons = [
            {"time": wearer.timeline.iso(time_s), "placement": movement.placement, "source": source}
            for movement, source, time_s in wearer.pipeline.falls.lessons.current(wearer.body.now_s)
        ]
        return {"lessons": lessons, "most": MOST_LESSONS}

    def _reset_lessons(self, wearer: Wearer) -> dict[str, Any]:
        wearer.pipeline.falls.lessons.forget()
        save_detectors(wearer)
        self.hub.save_soon()
        return self._lessons(wearer)

    async def _keep_last_minute(self, wearer: Wearer) -> str:
        """For a fall that was missed."""
        if not wearer.settings.falls.keep_recordings:
            raise InputError("ask the wearer first, then set `falls: {keep_recordings: true}` for them")
        now_s = wearer.body.now_s
        if not (task := self._keep(wearer, now_s - ON_REQUEST_S, now_s, None)):
            raise InputError("no acceleration has come in the last minute")
        if not (name := await asyncio.shield(task)):
            raise InputError("it could not be written; the daemon's log says why")
        return name

    def _keep_due(self, wearer: Wearer, waiting: list[float], early: bool = False) -> None:
        for impact_s in [each for each in waiting if early or wearer.body.now_s >= each + AROUND_S]:
            waiting.remove(impact_s)
            self._keep(wearer, impact_s - AROUND_S, impact_s + AROUND_S, impact_s)

    def _keep(
        self, wearer: Wearer, start_s: float, end_s: float, impact_s: float | None
    ) -> asyncio.Task[str | None] | None:
        """Movement only: no pulse, name or address."""
        blocks = [
            Samples(stream.placement, stream.sensor, raw.time_s - start_s, raw.values.copy())
            for stream in (*wearer.body.streams("acc"), *wearer.body.streams("gyro"))
            if (raw := stream.raw(start_s, end_s)).size
        ]
        if not blocks:
            return None
        note = {
            "version": __version__,
            "suspected_at_s": None if impact_s is None else AROUND_S,
            "devices": {device.settings.placement: device.settings.plugin for device in wearer.devices},
            "falls": vars(wearer.settings.falls),
        }
        name = fall_recordings.name_at(wearer.timeline.wall_s(end_s if impact_s is None else impact_s))
        task = self.hub.tasks.start(
            self._write(wearer.id, name, blocks, note), f"{wearer.id}: keeping a fall"
        )
        self._writing.add(task)
        task.add_done_callback(self._writing.discard)
        return task

    async def _write(
        self, wearer_id: str, name: str, blocks: list[Samples], note: dict[str, Any]
    ) -> str | None:
        try:
            async with self._disk:
                await asyncio.to_thread(
                    fall_recordings.keep, self.hub.settings.data_dir, wearer_id, name, blocks, note
                )
        except (OSError, Wearable2MqttError) as error:
            log.error("%s: the samples around a fall were not kept: %s", wearer_id, error)
            return None
        return name
