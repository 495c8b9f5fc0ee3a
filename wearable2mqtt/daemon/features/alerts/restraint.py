"""What is held back: in a contact's quiet hours, and to keep some of a daily quota for the next fall."""

import math

from wearable2mqtt.config.schedule import in_schedule
from wearable2mqtt.daemon.features.alerts.alert import Notice
from wearable2mqtt.daemon.features.alerts.channels import Channel
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.storage.store import Store

QUOTA_COLLECTION = "quota"
REMINDERS_SHARE, OTHERS_SHARE = 0.5, 0.8
SPARE_REMINDER_EVERY_S = 3600.0
"""Between the two shares, each fall or SOS still gets so many."""


class Restraint:
    """Counts what went to each service in the last 24 hours, by the hour."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._reminded_s: dict[str, float] = {}

    def count(self, channel: Channel) -> None:
        if quota := channel.action and channel.action.quota:
            counts, hour = self._counts(quota[0]), str(int(self._clock.wall_s() // 3600))
            self._store.put(QUOTA_COLLECTION, quota[0], counts | {hour: counts.get(hour, 0) + 1})

    def holds(self, channel: Channel, notice: Notice) -> bool:
        """Until later, and never anything about a fall or an SOS."""
        if notice["latched"]:
            return False
        quiet = channel.contact and channel.contact.quiet
        return (
            bool(quiet and in_schedule(quiet, self._clock.local()))
            or self._used_share(channel) >= OTHERS_SHARE
        )

    def leaves_out(self, channel: Channel, notice: Notice) -> bool:
        """Only ever a reminder."""
        if notice["stage"] != "reminder" or (share := self._used_share(channel)) < REMINDERS_SHARE:
            return False
        now_s, key = self._clock.monotonic_s(), f"{channel.key}/{notice['id']}"
        self._reminded_s = {
            each: at_s for each, at_s in self._reminded_s.items() if now_s - at_s < SPARE_REMINDER_EVERY_S
        }
        if not notice["latched"] or share >= OTHERS_SHARE or key in self._reminded_s:
            return True
        self._reminded_s[key] = now_s
        return False

    def _used_share(self, channel: Channel) -> float:
        quota = channel.action and channel.action.quota
        return sum(self._counts(quota[0]).values()) / quota[1] if quota else 0.0

    def _counts(self, service: str) -> dict[str, int]:
        def recent(saved: dict[str, int]) -> dict[str, int]:
            now = math.floor(self._clock.wall_s() / 3600)
            return {hour: int(count) for hour, count in saved.items() if 0 <= now - int(hour) <= 24}

        return self._store.parsed(QUOTA_COLLECTION, service, recent) or {}
