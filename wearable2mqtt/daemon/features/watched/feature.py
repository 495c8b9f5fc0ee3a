"""Keeps each wearer's share of being watched, and tells of every gap in it."""

import math
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.watched.causes import NOT_RUNNING, OFF, cause_now
from wearable2mqtt.daemon.features.watched.coverage import Run
from wearable2mqtt.daemon.features.watched.share import Spell, Watched

EVERY_S = 5.0


@dataclass
class Saved:
    """Times count from `saved_at_s`, which is on the wall clock."""

    running: bool
    saved_at_s: float = 0.0
    known_from_s: float = 0.0
    told_to_s: float = 0.0
    runs: list[Run] = field(default_factory=list)
    spells: list[Spell] = field(default_factory=list)


WATCHED = Part[Watched]("watched")
_SAVED = TypeAdapter(Saved)


def looks_for_falls(wearer: Wearer) -> bool:
    return wearer.pipeline.falls.judge is not None and any(each.senses_movement for each in wearer.devices)


class Watchfulness(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._kept: dict[str, Watched] = {}
        """Unlike the parts, these outlive a change to the wearer."""
        hub.sampled.connect(self._on_samples)

    def attach(self, wearer: Wearer) -> None:
        if wearer.id not in self._kept:
            self._kept[wearer.id] = self._restored(wearer)
            self.hub.store.put("watched", wearer.id, {"running": True})
            self.hub.save_soon()
        WATCHED[wearer] = self._kept[wearer.id]

    def apply(self) -> None:
        for gone in self._kept.keys() - self.hub.wearers.keys():
            del self._kept[gone]
            self.hub.store.delete("watched", gone)

    def on_step(self, wearer: Wearer) -> None:
        watched, now_s = WATCHED[wearer], wearer.timeline.now_s()
        if not looks_for_falls(wearer):
            watched.percent, watched.known_from_s = None, now_s
            return
        watched.note(cause_now(wearer, watched.coverage), now_s)
        if now_s - watched.measured_s >= EVERY_S:
            watched.measured_s = now_s
            watched.measure(now_s - wearer.latency_s)
            for gap in watched.new_gaps(now_s):
                wearer.announce(gap)

    async def close(self) -> None:
        for wearer_id, watched in self._kept.items():
            timeline = self.hub.wearers[wearer_id].timeline
            saved = Saved(
                False, 0.0, watched.known_from_s, watched.told_to_s, watched.coverage.runs, watched.spells
            )
            document: dict[str, Any] = _SAVED.dump_python(saved, mode="json")
            document = _shifted(document, -timeline.now_s()) | {"saved_at_s": self.hub.clock.wall_s()}
            self.hub.store.put("watched", wearer_id, document | {"running": watched.crashed})

    def _restored(self, wearer: Wearer) -> Watched:
        def on_our_clock(document: dict[str, Any]) -> tuple[Saved, float]:
            then_s = now_s - self.hub.clock.since_s(document.get("saved_at_s", math.inf))
            return _SAVED.validate_python(_shifted(document, then_s)), then_s

        now_s = wearer.timeline.now_s()
        saved, then_s = self.hub.store.parsed("watched", wearer.id, on_our_clock) or (None, now_s)
        if saved is None or saved.running:
            return Watched(
                now_s, crashed=saved is not None or ("watched", wearer.id) in self.hub.store.lost_keys
            )
        watched = Watched(saved.known_from_s, saved.told_to_s, spells=saved.spells)
        watched.coverage.runs, watched.stepped_s = saved.runs, now_s
        was_off = (
            bool(saved.spells)
            and saved.spells[-1].blame == "off"
            and then_s - saved.spells[-1].end_s < EVERY_S
        )
        watched.spells.append(Spell(*(OFF if was_off else NOT_RUNNING), then_s, now_s))
        return watched

    def _on_samples(self, wearer: Wearer, samples: Samples) -> None:
        if samples.sensor == "acc" and (watched := WATCHED.get(wearer)):
            body, placement = wearer.body, samples.placement
            unusable = body.sites[placement].worn is False or body.all_streams[placement, "acc"].stuck
            if not (unusable or "falls" in wearer.failing_detectors()):
                watched.coverage.add(samples, body.sleep == "asleep")


def _shifted(value: Any, by_s: float) -> Any:
    if isinstance(value, list):
        return [_shifted(item, by_s) for item in value]
    if isinstance(value, dict):
        return {
            key: item + by_s if key.endswith("_s") else _shifted(item, by_s) for key, item in value.items()
        }
    return value
