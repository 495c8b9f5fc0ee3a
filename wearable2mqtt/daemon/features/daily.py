"""Counts that start again at local midnight, and the time since the wearer last moved about."""

from dataclasses import asdict, dataclass
from datetime import date

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.core.hub import Feature, Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer


@dataclass
class Day:
    date: str
    steps: int = 0
    sit_to_stands: int = 0


class DailyCounts(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._days: dict[str, Day] = {}
        self._counted_steps = dict.fromkeys(hub.wearers, 0)
        self._moved_s: dict[str, float] = {}

    async def start(self) -> None:
        for wearer in self.hub.wearers.values():
            saved = self.hub.store.get("day", wearer.id, {"date": self.hub.clock.local().date().isoformat()})
            if (moved_at_s := saved.pop("moved_at_s", None)) is not None:
                self._moved_s[wearer.id] = wearer.timeline.now_s() - self.hub.clock.since_s(moved_at_s)
            self._days[wearer.id] = Day(**saved)
            self._counted_steps[wearer.id] = wearer.body.steps

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if event.type == "steps" and (new_steps := payload["total"] - self._counted_steps[wearer.id]) > 0:
            self._today(wearer).steps += new_steps
            self._counted_steps[wearer.id] = payload["total"]
            self._moved_s[wearer.id] = event.time_s
        elif event.type == "activity" and event.kind == "standing_up":
            self._today(wearer).sit_to_stands += 1
            self._moved_s[wearer.id] = event.time_s

    def on_step(self, wearer: Wearer) -> None:
        day, moved_s = self._today(wearer), self._moved_s.get(wearer.id)
        minutes = None if moved_s is None else max(int((wearer.timeline.now_s() - moved_s) / 60), 0)
        wearer.state.update(steps=day.steps, sit_to_stands=day.sit_to_stands, minutes_since_moved=minutes)

    def save(self) -> None:
        for wearer_id, day in self._days.items():
            moved_s = self._moved_s.get(wearer_id)
            moved_at_s = (
                None if moved_s is None else round(self.hub.wearers[wearer_id].timeline.wall_s(moved_s))
            )
            self.hub.store.put("day", wearer_id, asdict(day) | {"moved_at_s": moved_at_s})

    def _today(self, wearer: Wearer) -> Day:
        today, day = self.hub.clock.local().date(), self._days[wearer.id]
        # A Pi may boot with its clock a little behind; that is no new day.
        if (today - date.fromisoformat(day.date)).days not in (0, -1):
            day = self._days[wearer.id] = Day(today.isoformat())
        return day
