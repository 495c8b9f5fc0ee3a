"""Notices on their way: on disk before the first attempt, and retried until each channel has taken them."""

import asyncio
import logging
from collections import Counter
from dataclasses import dataclass

from wearable2mqtt.config.alerts import ALERT_KINDS
from wearable2mqtt.daemon.features.alerts.alert import Notice
from wearable2mqtt.daemon.features.alerts.channels import BROKER_KEY, Channel
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.plugins.action import ActionError, NotSentError
from wearable2mqtt.plugins.waiting import pauses_s, wait_for_flag

log = logging.getLogger(__name__)

DISK_PATIENCE_S = 2.0
LONGEST_PAUSE_S = 30.0
DOUBTFUL_ATTEMPTS = 20
"""A channel may pass a notice on and still report failure. After so many such attempts it is tried seldom."""
DOUBTFUL_URGENT_PAUSE_S, DOUBTFUL_PAUSE_S = 180.0, 3600.0
MAX_WAITING = 2000
"""For each channel. Past it, the oldest alerts that are already over, and were no fall or SOS, make room."""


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
    def __init__(self, channel: Channel, store: Store, tasks: Tasks) -> None:
        self.channel = channel
        self.waiting: dict[str, Delivery] = {}
        self.fault: str | None = None
        self.wake = asyncio.Event()
        self._store, self._tasks = store, tasks

    def add(self, sequence: int, notice: Notice) -> None:
        earlier = {key: each for key, each in self.waiting.items() if each.notice["id"] == notice["id"]}
        # A reminder adds nothing for someone who has yet to get the notice before it.
        if notice["stage"] in ("reminder", "again") and earlier:
            return
        doubtful_attempts = max((each.doubtful_attempts for each in earlier.values()), default=0)
        # The closing notice tells the whole story, and must not queue behind one that may never succeed.
        if doubtful_attempts >= DOUBTFUL_ATTEMPTS and not notice["open"]:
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
            if not self.waiting:
                await self.wake.wait()
            elif await self._attempt():
                pauses = pauses_s(1, LONGEST_PAUSE_S)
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
        try:
            await self.channel.send(delivery.notice)
        except ActionError as error:
            delivery.doubtful_attempts += not isinstance(error, NotSentError)
            if str(error) != self.fault:
                log.warning(
                    "An alert is waiting for %s: %s. It is retried until it works", self.channel.label, error
                )
            self.fault = str(error)
            return False
        if self.fault:
            log.info("Alerts get through to %s again", self.channel.label)
        self.fault = None
        self._remove(key)
        self._tasks.start(self._store.flush(), "saving a delivery")
        return True

    def _firsts(self) -> dict[str, Delivery]:
        """Each alert's earliest notice, since they must keep their order."""
        keys = {delivery.notice["id"]: key for key, delivery in reversed(self.waiting.items())}
        return {key: self.waiting[key] for key in keys.values()}

    def _next_key(self) -> str:
        """The most severe first, but a notice that keeps failing lets the others past."""

        def urgency(key: str) -> tuple[int, int, int]:
            delivery = self.waiting[key]
            return delivery.attempts, ALERT_KINDS.index(delivery.notice["kind"]), delivery.sequence

        return min(self._firsts(), key=urgency)

    def _make_room(self) -> None:
        notices = [delivery.notice for delivery in self.waiting.values()]
        if over := next((notice for notice in notices if notice["stage"] == "cleared"), None):
            log.error("Too much is waiting for %s. Giving up on: %s", self.channel.label, over["message"])
            for key in [key for key, delivery in self.waiting.items() if delivery.notice["id"] == over["id"]]:
                self._remove(key)

    def _remove(self, key: str) -> None:
        self.waiting.pop(key, None)
        self._store.delete("outbox", key)


class Outbox:
    def __init__(self, channels: list[Channel], store: Store, tasks: Tasks) -> None:
        self.queues = {channel.key: ChannelQueue(channel, store, tasks) for channel in channels}
        self._store, self._tasks = store, tasks
        self._sequence = 0
        self._changed = asyncio.Event()
        for key, saved in sorted(store.all("outbox").items(), key=lambda item: item[1]["sequence"]):
            self._sequence, delivery = saved["sequence"], Delivery(saved["sequence"], saved["notice"])
            if queue := self.queues.get(saved["channel"]):
                queue.waiting[key] = delivery
            else:
                self._reroute(key, delivery)

    def use(self, channels: list[Channel]) -> None:
        """A channel that stays keeps its queue."""
        leaving, self.queues = self.queues, {}
        for channel in channels:
            queue = leaving.pop(channel.key, None) or ChannelQueue(channel, self._store, self._tasks)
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
            if queue.channel.level <= level:
                queue.add(self._sequence, notice)
        self._store.urgent = True
        # Now, and not with the first attempt: every channel may be busy waiting for an earlier one.
        self._tasks.start(self._store.flush(), "saving an alert")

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
            if queue.channel.level == 0 and queue.channel.key != BROKER_KEY:
                queue.add(delivery.sequence, delivery.notice)
