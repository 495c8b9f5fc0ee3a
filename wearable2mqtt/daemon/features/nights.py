"""Storing each night and nap, keeping last night's figures in the wearer's state, and the trends."""

import asyncio
import math
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.sleep.events import Bedtime, GotUp, Morning, Sleep, SleepSummary
from wearable2mqtt.config.schedule import in_schedule
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.detector_state import save_detectors
from wearable2mqtt.daemon.report.trends import trends
from wearable2mqtt.daemon.storage.database import read_history
from wearable2mqtt.daemon.storage.night_record import COLLECTION, Night
from wearable2mqtt.errors import InputError

MAX_NIGHTS_PER_COMMAND = 31
SAME_BEDTIME_S = 600


class Entry(NamedTuple):
    """The wearer's newest one."""

    key: str
    same_before_s: float
    """A sleep that begins before this sample time is the same one, gone on."""


LAST_NIGHT = Part[dict[str, Any]]("last_night")
LATEST_SLEEP = Part[Entry]("latest_sleep")


class Nights(Feature):
    async def start(self) -> None:
        commands = self.hub.commands
        commands.add("nights", self._recent)
        commands.add_button("night_so_far", lambda wearer: (night := _so_far(wearer)) and night.document())
        commands.add_button("sleep_trends", self._trends)

    def attach(self, wearer: Wearer) -> None:
        clock, timeline, hours = self.hub.clock, wearer.timeline, wearer.settings.night_hours
        wearer.pipeline.sleep.use_hours(
            lambda time_s: in_schedule(hours, clock.local(timeline.wall_s(time_s)))
        )
        LAST_NIGHT[wearer] = self.hub.store.get("last_night", wearer.id, {})
        if latest := self.hub.store.get("latest_sleep", wearer.id):
            in_bed_s = timeline.now_s() - clock.since_s(latest["in_bed_s"])
            LATEST_SLEEP[wearer] = Entry(latest["key"], in_bed_s + latest.get("lasted_s", SAME_BEDTIME_S))

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, SleepSummary) and event.periods and event.in_bed is not None:
            night = Night.of(event, wearer.id, wearer.timeline.wall_s(event.in_bed))
            self._record(wearer, night, payload["id"], is_last_night=not night.nap)
            began, ended = (
                night.clock(time_s, self.hub.clock.zone) for time_s in (night.asleep_s, night.woke_s)
            )
            payload["title"] = f"{wearer.name}: {'nap' if night.nap else 'night'} from {began} to {ended}"
            self.hub.save_soon()
        woke = isinstance(event, GotUp | Morning) or (isinstance(event, Sleep) and event.state == "awake")
        if woke and (so_far := _so_far(wearer)) and not so_far.nap:
            self._record(wearer, so_far, payload["id"], is_last_night=isinstance(event, Morning))
        # Neither may come a second time after a crash.
        if isinstance(event, Bedtime | Morning):
            save_detectors(wearer)
            self.hub.save_soon()

    def _record(self, wearer: Wearer, night: Night, new_id: str, is_last_night: bool) -> None:
        store, timeline = self.hub.store, wearer.timeline
        in_bed_s = timeline.now_s() + night.in_bed_s - self.hub.clock.wall_s()
        key, same_before_s = LATEST_SLEEP.get(wearer) or ("", -math.inf)
        if in_bed_s > same_before_s:
            key = f"{wearer.id}/{new_id}"
        lasted_s = night.woke_s - night.in_bed_s - 60
        LATEST_SLEEP[wearer] = Entry(key, in_bed_s + lasted_s)
        store.record(COLLECTION, key, wearer.id, night.woke_s, night.document())
        store.put("latest_sleep", wearer.id, {"key": key, "in_bed_s": night.in_bed_s, "lasted_s": lasted_s})
        if is_last_night:
            LAST_NIGHT[wearer] = figures = _state_of(night)
            store.put("last_night", wearer.id, figures)

    async def _recent(self, wearer: Wearer, count: Any) -> list[dict[str, Any]]:
        """Stored nights and naps, the newest first."""
        if not isinstance(count, int) or not 1 <= count <= MAX_NIGHTS_PER_COMMAND:
            raise InputError(f'say how many, from 1 to {MAX_NIGHTS_PER_COMMAND}, as in {{"nights": 7}}')
        return await self.hub.store.history(COLLECTION, wearer.id, count)

    async def _trends(self, wearer: Wearer) -> dict[str, list[dict[str, Any]]]:
        def reckon() -> dict[str, list[dict[str, Any]]]:
            nights = map(Night.from_document, read_history(self.hub.settings.data_dir, COLLECTION, wearer.id))
            return {name: list(map(asdict, own)) for name, own in trends(nights, self.hub.clock.zone).items()}

        await self.hub.store.flush()
        return await asyncio.to_thread(reckon)


def _so_far(wearer: Wearer) -> Night | None:
    summary = wearer.pipeline.sleep.so_far()
    if summary is None or summary.in_bed is None:
        return None
    night = Night.of(summary, wearer.id, wearer.timeline.wall_s(summary.in_bed))
    return replace(night, so_far=True, cut_short=False)


def _state_of(night: Night) -> dict[str, Any]:
    return {
        "total_sleep_min": night.total_sleep_min,
        "onset_latency_min": night.onset_latency_min,
        "wake_after_onset_min": night.wake_after_onset_min,
        "sleep_efficiency": night.efficiency_percent,
        "awakenings": night.awakenings,
        "resting_heart_rate": night.resting_heart_rate,
        "unmonitored_min": night.unmonitored_min,
        "deep_sleep_min": night.stage_min("deep"),
        "rem_sleep_min": night.stage_min("rem"),
    }
