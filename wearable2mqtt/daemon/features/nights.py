"""Storing each night and nap, and keeping last night's figures in the wearer's state."""

from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.sleep.events import SleepSummary
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.storage.night_record import COLLECTION, Night
from wearable2mqtt.errors import InputError

MAX_NIGHTS_PER_COMMAND = 31
SAME_BEDTIME_S = 600

LAST_NIGHT = Part[dict[str, Any]]("last_night")
LATEST_SLEEP = Part[tuple[str, float]]("latest_sleep")
"""The key of the wearer's newest entry, and the sample time at which they went to bed."""


class Nights(Feature):
    async def start(self) -> None:
        self.hub.commands.add("nights", self._recent)

    def attach(self, wearer: Wearer) -> None:
        LAST_NIGHT[wearer] = self.hub.store.get("last_night", wearer.id, {})
        if latest := self.hub.store.get("latest_sleep", wearer.id):
            in_bed_s = wearer.timeline.now_s() - self.hub.clock.since_s(latest["in_bed_s"])
            LATEST_SLEEP[wearer] = latest["key"], in_bed_s

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if not isinstance(event, SleepSummary) or not event.periods or event.in_bed is None:
            return
        night, store = Night.of(event, wearer.id, wearer.timeline.wall_s(event.in_bed)), self.hub.store
        key, earlier_s = LATEST_SLEEP.get(wearer) or ("", float("-inf"))
        # A night that went on after its first summary replaces that one.
        if abs(event.in_bed - earlier_s) > SAME_BEDTIME_S:
            key = f"{wearer.id}/{payload['id']}"
        LATEST_SLEEP[wearer] = key, event.in_bed
        store.record(COLLECTION, key, wearer.id, night.woke_s, night.document())
        store.put("latest_sleep", wearer.id, {"key": key, "in_bed_s": night.in_bed_s})
        if not night.nap:
            LAST_NIGHT[wearer] = figures = _state_of(night)
            store.put("last_night", wearer.id, figures)
        self.hub.save_soon()

    async def _recent(self, wearer: Wearer, count: Any) -> list[dict[str, Any]]:
        """Stored nights and naps, the newest first."""
        if not isinstance(count, int) or not 1 <= count <= MAX_NIGHTS_PER_COMMAND:
            raise InputError(f'say how many, from 1 to {MAX_NIGHTS_PER_COMMAND}, as in {{"nights": 7}}')
        return await self.hub.store.history(COLLECTION, wearer.id, count)


def _state_of(night: Night) -> dict[str, Any]:
    return {
        "total_sleep_min": night.total_sleep_min,
        "onset_latency_min": night.onset_latency_min,
        "wake_after_onset_min": night.wake_after_onset_min,
        "sleep_efficiency": night.efficiency_percent,
        "awakenings": night.awakenings,
        "resting_heart_rate": night.resting_heart_rate,
        "unmonitored_min": night.unmonitored_min,
    }
