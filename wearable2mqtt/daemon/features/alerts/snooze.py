"""Timed snoozes. One always ends: not even a restart with a wrong clock makes it longer than asked."""

from functools import partial
from typing import Any

from wearable2mqtt.config.fields import parse_duration_s
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.errors import InputError

MAX_SNOOZE_DAYS = 30


class Snoozes:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._ends: dict[str, tuple[float, str]] = {}
        for wearer_id in store.keys("snooze"):
            store.parsed("snooze", wearer_id, partial(self._resume, wearer_id))

    def set(self, wearer_id: str, duration: Any) -> None:
        """A duration of 0 ends the snooze."""
        try:
            duration_s = float(parse_duration_s(duration))
        except (TypeError, ValueError, OverflowError):
            raise InputError('give a duration such as "30 min", or 0 to end the snooze') from None
        if not 0 <= duration_s <= MAX_SNOOZE_DAYS * 86400:
            raise InputError(f"a snooze lasts from 0 s to {MAX_SNOOZE_DAYS} days")
        self._store.put("snooze", wearer_id, {"set_at_s": self._clock.wall_s(), "duration_s": duration_s})
        self._begin(wearer_id, duration_s)

    def until(self, wearer_id: str) -> str | None:
        """When the snooze ends, in ISO 8601; None if there is none."""
        if wearer_id in self._ends and self._clock.monotonic_s() >= self._ends[wearer_id][0]:
            del self._ends[wearer_id]
            self._store.delete("snooze", wearer_id)
        return self._ends[wearer_id][1] if wearer_id in self._ends else None

    def _resume(self, wearer_id: str, saved: dict[str, float]) -> None:
        elapsed_s = self._clock.wall_s() - saved["set_at_s"]
        self._begin(wearer_id, saved["duration_s"] - elapsed_s if elapsed_s >= 0 else 0)

    def _begin(self, wearer_id: str, duration_s: float) -> None:
        self._ends[wearer_id] = (
            self._clock.monotonic_s() + duration_s,
            self._clock.iso(self._clock.wall_s() + duration_s),
        )
