"""Counts that start again at local midnight, and the time since the wearer last moved about."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer


@dataclass
class Day:
    date: str
    steps: int = 0
    sit_to_stands: int = 0


@dataclass(kw_only=True)
class Tally(Day):
    counted_steps: int
    """Of the pipeline's running total."""
    moved_s: float | None = None
    minutes_since_moved: int | None = None


DAY = Part[Tally]("day")


class DailyCounts(Feature):
    def attach(self, wearer: Wearer) -> None:
        def restored(saved: dict[str, Any]) -> Tally:
            moved_at_s, day = saved.get("moved_at_s"), date.fromisoformat(saved["date"]).isoformat()
            moved_s = None if moved_at_s is None else wearer.timeline.now_s() - clock.since_s(moved_at_s)
            return Tally(
                day, int(saved["steps"]), int(saved["sit_to_stands"]), counted_steps=steps, moved_s=moved_s
            )

        clock, steps = self.hub.clock, wearer.body.steps
        today = Tally(clock.local().date().isoformat(), counted_steps=steps)
        DAY[wearer] = self.hub.store.parsed("day", wearer.id, restored) or today

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if event.type == "steps" and (new_steps := payload["total"] - DAY[wearer].counted_steps) > 0:
            day = self._today(wearer)
            day.steps, day.counted_steps, day.moved_s = day.steps + new_steps, payload["total"], event.time_s
        elif event.type == "activity" and event.kind == "standing_up":
            day = self._today(wearer)
            day.sit_to_stands, day.moved_s = day.sit_to_stands + 1, event.time_s

    def on_step(self, wearer: Wearer) -> None:
        if (day := self._today(wearer)).moved_s is not None:
            day.minutes_since_moved = max(int((wearer.timeline.now_s() - day.moved_s) / 60), 0)

    def save_wearer(self, wearer: Wearer) -> None:
        day = DAY[wearer]
        moved_at_s = None if day.moved_s is None else round(wearer.timeline.wall_s(day.moved_s))
        counts = asdict(Day(day.date, day.steps, day.sit_to_stands))
        self.hub.store.put("day", wearer.id, counts | {"moved_at_s": moved_at_s})

    def _today(self, wearer: Wearer) -> Tally:
        today, day = self.hub.clock.local().date(), DAY[wearer]
        # A Pi may boot with its clock a little behind; that is no new day.
        if (today - date.fromisoformat(day.date)).days not in (0, -1):
            day.date, day.steps, day.sit_to_stands = today.isoformat(), 0, 0
        return day
