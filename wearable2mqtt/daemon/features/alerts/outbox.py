"""Notices on their way: on disk before the first attempt, and retried until each channel has taken them."""

import asyncio
import logging
from collections import Counter
from dataclasses import dataclass
from typing import Any, get_args

from wearable2mqtt.config.alerts import ALERT_KINDS
from wearable2mqtt.daemon.features.alerts.alert import Notice
from wearable2mqtt.daemon.features.alerts.channels import BROKER_KEY, Channel
from wearable2mqtt.daemon.features.alerts.restraint import Restraint
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.plugins.action import ActionError, NotSentError, RateLimitedError, Urgency
from wearable2mqtt.plugins.waiting import pauses_s, wait_for_flag

log = logging.getLogger(__name__)

DISK_PATIENCE_S = 2.0
LONGEST_PAUSE_S = 30.0
DOUBTFUL_ATTEMPTS = 20
"""A channel may pass a notice on and still report failure. After so many such attempts it is tried seldom."""
DOUBTFUL_URGENT_PAUSE_S, DOUBTFUL_PAUSE_S = 180.0, 3600.0
HELD_LOOK_S = 30.0
LONGEST_ASKED_PAUSE_S = 3600.0
MAX_WAITING = 2000
"""For each channel. Past it, the oldest alerts that are already over, and were no fall or SOS, make room."""
_KINDS = (*ALERT_KINDS, "daily")
_NOTICE_TYPES = dict.fromkeys(("id", "wearer", "stage", "time", "title", "message"), str) | {
    "notice": int,
    "open": bool,
    "latched": bool,
}


@dataclass
class Delivery:
    sequence: int
    notice: Notice
    attempts: int = 0
    doubtful_attempts: int = 0

    @property
    def least_pause_s(self) -> float:
        if self.doubtful_attempts < DOUBTFUL_ATTEMPTS:
            return 0.0
        return DOUBTFUL_URGENT_PAUSE_S if self.notice["latched"] and self.notice["open"] else DOUBTFUL_PAUSE_S


class ChannelQueue:
    def __init__(
        self, channel: Channel, store: Store, tasks: Tasks, restraint: Restraint | None = None
    ) -> None:
        self._restraint, self._asked_pause_s = restraint, 0.0
        self.channel = channel
        self.waiting: dict[str, Delivery] = {}
        self.fault: str | None = None
        self.wake = asyncio.Event()
        self._store, self._tasks = store, tasks
        self._tried_key = ""

    def add(self, sequence: int, notice: Notice) -> None:
        earlier = {key: each for key, each in self.waiting.items() if each.notice["id"] == notice["id"]}
        # A reminder adds nothing for someone who has yet to get the notice before it.
        if earlier and (
            notice["stage"] == "reminder" or (notice["stage"], notice["kind"]) == ("again", "sos")
        ):
            return
        if self._restraint and self._restraint.leaves_out(self.channel, notice):
            return
        doubtful_attempts = max((each.doubtful_attempts for each in earlier.values()), default=0)
        # The closing notice tells the whole story, and must not queue behind one that may never succeed.
        held = any(self._is_held(each) for each in earlier.values())
        if (held or doubtful_attempts >= DOUBTFUL_ATTEMPTS) and not notice["open"]:
            for key in earlier:
                self._remove(key)
        key = f"{self.channel.key}/{notice['id']}/{notice['notice']}"
        self.waiting[key] = Delivery(sequence, notice, doubtful_attempts=doubtful_attempts)
        self._store.put("outbox", key, {"channel": self.channel.key, "sequence": sequence, "notice": notice})
        if len(self.waiting) > MAX_WAITING:
            self._make_room()
        self.wake.set()

    async def run(self) -> None:
        pauses = pauses_s(1, LONGEST_PAUSE_S)
        while True:
            self.wake.clear()
            if not self._firsts():
                await wait_for_flag(self.wake, HELD_LOOK_S if self.waiting else None)
            elif await self._attempt():
                pauses = pauses_s(1, LONGEST_PAUSE_S)
            elif self._asked_pause_s:
                await asyncio.sleep(min(self._asked_pause_s, LONGEST_ASKED_PAUSE_S))
            else:
                least_s = min((each.least_pause_s for each in self._firsts().values()), default=0.0)
                await wait_for_flag(self.wake, max(next(pauses), least_s))

    async def _attempt(self) -> bool:
        key = self._next_key()
        delivery = self.waiting[key]
        if not delivery.attempts:
            await asyncio.wait(
                [self._tasks.start(self._store.flush(), "saving an alert")], timeout=DISK_PATIENCE_S
            )
        delivery.attempts += 1
        self._asked_pause_s = 0.0
        try:
            await self.channel.send(delivery.notice)
        except ActionError as error:
            delivery.doubtful_attempts += not isinstance(error, NotSentError)
            self._asked_pause_s = error.pause_s if isinstance(error, RateLimitedError) else 0.0
            if str(error) != self.fault:
                log.warning(
                    "An alert is waiting for %s: %s. It is retried until it works", self.channel.label, error
                )
            self.fault = str(error)
            return False
        if self.fault:
            log.info("Alerts get through to %s again", self.channel.label)
        self.fault = None
        if self._restraint:
            self._restraint.count(self.channel)
        self._remove(key)
        self._tasks.start(self._store.flush(), "saving a delivery")
        return True

    def _firsts(self) -> dict[str, Delivery]:
        """Each alert's earliest notice, since they must keep their order."""
        keys = {delivery.notice["id"]: key for key, delivery in reversed(self.waiting.items())}
        return {key: self.waiting[key] for key in keys.values() if not self._is_held(self.waiting[key])}

    def _is_held(self, delivery: Delivery) -> bool:
        return bool(self._restraint and self._restraint.holds(self.channel, delivery.notice))

    def _next_key(self) -> str:
        """The most severe first. While it keeps failing, the others get every second attempt."""

        def urgency(key: str) -> tuple[int, int]:
            return _KINDS.index(self.waiting[key].notice["kind"]), self.waiting[key].sequence

        first, *others = sorted(self._firsts(), key=urgency)
        gives_way = others and first == self._tried_key
        self._tried_key = min(others, key=lambda key: self.waiting[key].attempts) if gives_way else first
        return self._tried_key

    def _make_room(self) -> None:
        notices = [delivery.notice for delivery in self.waiting.values()]
        if over := next((notice for notice in notices if notice["stage"] in ("cleared", "daily")), None):
            log.error("Too much is waiting for %s. Giving up on: %s", self.channel.label, over["message"])
            for key in [key for key, delivery in self.waiting.items() if delivery.notice["id"] == over["id"]]:
                self._remove(key)

    def _remove(self, key: str) -> None:
        self.waiting.pop(key, None)
        self._store.delete("outbox", key)


def _stored_delivery(saved: dict[str, Any]) -> tuple[str, Delivery]:
    notice = dict(saved["notice"])
    typed = all(isinstance(notice.get(key), kind) for key, kind in _NOTICE_TYPES.items())
    if not typed or notice["kind"] not in _KINDS or notice.get("urgency", "high") not in get_args(Urgency):
        raise ValueError("its notice is incomplete")
    return str(saved["channel"]), Delivery(int(saved["sequence"]), notice)


class Outbox:
    def __init__(
        self, channels: list[Channel], store: Store, tasks: Tasks, restraint: Restraint | None = None
    ) -> None:
        self.queues = {channel.key: ChannelQueue(channel, store, tasks, restraint) for channel in channels}
        self._store, self._tasks, self._restraint = store, tasks, restraint
        self._sequence = 0
        self._changed = asyncio.Event()
        saved = {key: store.parsed("outbox", key, _stored_delivery) for key in store.keys("outbox")}
        sound = [(key, *found) for key, found in saved.items() if found]
        for key, channel_key, delivery in sorted(sound, key=lambda each: each[2].sequence):
            self._sequence = delivery.sequence
            if queue := self.queues.get(channel_key):
                queue.waiting[key] = delivery
            else:
                self._reroute(key, delivery)

    def use(self, channels: list[Channel]) -> None:
        """A channel that stays keeps its queue."""
        leaving, self.queues = self.queues, {}
        for channel in channels:
            queue = leaving.pop(channel.key, None) or ChannelQueue(
                channel, self._store, self._tasks, self._restraint
            )
            queue.channel, self.queues[channel.key] = channel, queue
        for queue in leaving.values():
            for key, delivery in queue.waiting.items():
                self._reroute(key, delivery)
        self._changed.set()

    async def run(self) -> None:
        running: dict[ChannelQueue, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as group:
            while True:
                for queue in running.keys() - set(self.queues.values()):
                    running.pop(queue).cancel()
                for queue in self.queues.values():
                    if queue not in running:
                        name = f"delivering to {queue.channel.label}"
                        running[queue] = group.create_task(supervised(name, queue.run))
                await wait_for_flag(self._changed, None)

    def post(self, notice: Notice, level: int) -> None:
        """To every channel up to that step of the escalation."""
        self._sequence += 1
        for queue in self.queues.values():
            # A channel that hears of its own fault has none any more.
            about_itself = notice["kind"] == "fault" and queue.channel.label in notice["cause"]
            if queue.channel.level <= level and queue.channel.hears(notice) and not about_itself:
                queue.add(self._sequence, notice)
        self._store.urgent = True
        # Now, and not with the first attempt: every channel may be busy waiting for an earlier one.
        self._tasks.start(self._store.flush(), "saving an alert")

    def post_to(self, channel_key: str, notice: Notice) -> None:
        self._sequence += 1
        if queue := self.queues.get(channel_key):
            queue.add(self._sequence, notice)

    def is_news_to_broker(self, alert_id: str) -> bool:
        waiting = self.queues[BROKER_KEY].waiting.values() if BROKER_KEY in self.queues else ()
        return any(
            each.notice["id"] == alert_id and each.notice["stage"] in ("raised", "again") for each in waiting
        )

    def waiting_channels(self) -> Counter[str]:
        """For each alert's id, how many channels have yet to take a notice of it."""
        return Counter(
            alert_id
            for queue in self.queues.values()
            for alert_id in {delivery.notice["id"] for delivery in queue.waiting.values()}
        )

    def _reroute(self, key: str, delivery: Delivery) -> None:
        """Its entry was changed or removed, most likely to mend it. Everyone in the first line is told."""
        self._store.delete("outbox", key)
        for queue in self.queues.values():
            if (
                queue.channel.level == 0
                and queue.channel.key != BROKER_KEY
                and queue.channel.hears(delivery.notice)
            ):
                queue.add(delivery.sequence, delivery.notice)
