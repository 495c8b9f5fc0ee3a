"""Triggers that no event brings: a time of day, and a state that has lasted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.rules import is_one_of
from wearable2mqtt.config.times import occurrences_s
from wearable2mqtt.daemon.core.events import StateLasted, TimeCame
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.rules.rule import Rule

LATE_S = 600.0
"""A moment that passed during a restart, a leap of the clock or a loss of data fires up to this late."""
COLLECTION = "rule_timing"
SPENT_KEPT = 24
_NO_NEWS_AT_FIRST = {"sleep": "awake", "household": "awake", "night": "day"}


@dataclass
class Spell:
    holds: bool
    since_s: float
    seen_to_s: float


class Timing:
    """One wearer's."""

    def __init__(self, hub: Hub, wearer: Wearer) -> None:
        self._hub, self._wearer = hub, wearer
        self._spent_s: dict[str, list[float]] = {}
        """By rule, the latest wall times that have fired, or had passed when the rule was added."""
        self._spells: dict[str, Spell] = {}
        self._minute = -math.inf

    def restore(self) -> None:
        if saved := self._hub.store.get(COLLECTION, self._wearer.id):
            saved_s = self._wearer.timeline.now_s() - self._hub.clock.since_s(saved["saved_s"])
            self._spent_s = saved["spent_s"]
            self._spells = {
                key: Spell(holds, saved_s + since_s, saved_s + seen_to_s)
                for key, (holds, since_s, seen_to_s) in saved["spells"].items()
            }

    def due(self, rules: Sequence[Rule]) -> Iterator[tuple[Rule, Event]]:
        now_s, wall_s = self._wearer.timeline.now_s(), self._hub.clock.wall_s()
        new_minute, self._minute = wall_s // 60 != self._minute, wall_s // 60
        for rule in rules:
            if held := rule.settings.when.held:
                event = self._lasted(rule, *held, now_s)
            else:
                event = self._came(rule, wall_s) if new_minute or _key(rule) not in self._spent_s else None
            if event:
                self.save(rules)
                self._hub.save_soon()
                yield rule, event

    def save(self, rules: Sequence[Rule]) -> None:
        """What belongs to no rule any more is forgotten."""
        now_s, kept = self._wearer.timeline.now_s(), set(map(_key, rules))
        self._spent_s = {key: spent_s for key, spent_s in self._spent_s.items() if key in kept}
        self._spells = {key: spell for key, spell in self._spells.items() if key in kept}
        spells = {key: (s.holds, s.since_s - now_s, s.seen_to_s - now_s) for key, s in self._spells.items()}
        if self._spent_s or spells:
            saved = {"spent_s": self._spent_s, "spells": spells, "saved_s": self._hub.clock.wall_s()}
            self._hub.store.put(COLLECTION, self._wearer.id, saved)
        else:
            self._hub.store.delete(COLLECTION, self._wearer.id)

    def _came(self, rule: Rule, wall_s: float) -> Event | None:
        clock, is_new = self._hub.clock, _key(rule) not in self._spent_s
        spent_s = self._spent_s.setdefault(_key(rule), [])
        moments_s = occurrences_s(rule.settings.when.time or (), wall_s - LATE_S, clock.zone)
        passed_s = [moment_s for moment_s in moments_s if moment_s <= wall_s and moment_s not in spent_s]
        spent_s[:] = (spent_s + passed_s)[-SPENT_KEPT - len(passed_s) :]
        if is_new or not passed_s:
            return None
        return TimeCame(time_s=self._wearer.timeline.now_s(), at=f"{clock.local(passed_s[-1]):%H:%M}")

    def _lasted(self, rule: Rule, key: str, wanted: object, now_s: float) -> Event | None:
        """An unknown state ends no spell, and fires nothing."""
        if (value := self._wearer.state.get(key)) is None:
            return None
        holds, spell = is_one_of(value, wanted), self._spells.get(_key(rule))
        wait_s = rule.settings.when.lasting or 0.0
        if spell is None or spell.holds != holds:
            no_news = spell is None and _NO_NEWS_AT_FIRST.get(key) == value
            since_s = now_s - (wait_s + 2 if no_news else 0)
            spell = self._spells[_key(rule)] = Spell(holds, since_s, now_s - 1)
        due_s, seen_to_s, spell.seen_to_s = spell.since_s + wait_s, spell.seen_to_s, now_s
        if holds and seen_to_s < due_s <= now_s < due_s + LATE_S:
            return StateLasted(time_s=now_s, key=key, state=value, for_s=wait_s)
        return None


def _key(rule: Rule) -> str:
    return f"{rule.identity} {rule.settings.when.held} {[*map(str, rule.settings.when.time or ())]}"
