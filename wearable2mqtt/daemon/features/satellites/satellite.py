"""A satellite: it connects to the wearables that hubs ask for, and passes on what they send."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from wearable2mqtt.config.satellites import SatelliteFile
from wearable2mqtt.daemon.features.liveness import notify_systemd
from wearable2mqtt.daemon.features.satellites.courier import Courier
from wearable2mqtt.daemon.features.satellites.messages import (
    Order,
    SatelliteTopics,
    decode_order,
    encode_report,
)
from wearable2mqtt.daemon.features.satellites.post import STOP_TIMEOUT_S, Post
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.clock import Clock, Timeline
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.bluetooth import Bluetooth, BluetoothPlugin
from wearable2mqtt.plugins.broker import Message
from wearable2mqtt.plugins.registry import device_plugins

log = logging.getLogger(__name__)

TICK_S = 1.0
ORDER_LAPSES_S = 20.0
"""A satellite that has lost its hub lets go of the device, so that another room can take it."""
MAX_DEVICES = 500


@dataclass
class _Duty:
    post: Post
    task: asyncio.Task[None]
    settings: dict[str, Any]
    ordered_s: float = 0.0


class Satellite:
    def __init__(self, settings: SatelliteFile, bluetooth: Bluetooth) -> None:
        self.room, self._bluetooth = settings.satellites.room, bluetooth
        self._topics = SatelliteTopics(settings.mqtt.base_topic)
        self._broker = MqttLink(settings.mqtt, self._topics.presence(self.room))
        self._courier = Courier(self._broker)
        self._duties: dict[str, _Duty] = {}
        self._tasks = Tasks()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        link = Tasks()
        self._broker.came_up.connect(lambda: self._broker.send(self._topics.hello, self.room))
        unsubscribe = self._broker.subscribe(self._topics.orders("+"), self._receive)
        link.start(supervised("the broker connection", self._broker.run), "the broker connection")
        link.start(supervised("the reports", self._courier.run), "the reports")
        self._tasks.start(supervised("the orders", self._let_orders_lapse), "the orders")
        try:
            yield
        finally:
            unsubscribe()
            await self._tasks.cancel(STOP_TIMEOUT_S + 1)
            await link.cancel(STOP_TIMEOUT_S)

    def _receive(self, message: Message) -> None:
        if message.retained:
            return
        key = message.topic.rpartition("/")[2]
        try:
            order = decode_order(message.payload)
            duty = self._duties.get(key)
            if duty is None or duty.settings != order.settings:
                duty = self._take_on(key, order)
        except (ValueError, InputError) as error:
            cause = str(error).splitlines()[0][:200]
            log_failure(
                "following an order",
                InputError(f"{cause}; do the hub and this satellite run the same release?"),
            )
            return
        duty.ordered_s = time.monotonic()
        duty.post.obey(order)

    def _take_on(self, key: str, order: Order) -> _Duty:
        """An order can start only a Bluetooth plugin, never one that reads files or topics."""
        name = str(order.settings.get("plugin"))
        plugin = device_plugins().get(name)
        if plugin is None or not issubclass(plugin, BluetoothPlugin):
            raise InputError(f"there is no Bluetooth plugin {name[:40]!r} here")
        settings = plugin.settings_model.model_validate(order.settings)
        self._drop(key)
        if len(self._duties) >= MAX_DEVICES:
            raise InputError(f"more than the limit of {MAX_DEVICES} devices are asked for")
        topic = self._topics.reports(key)
        post = Post(
            settings,
            room=self.room,
            bluetooth=self._bluetooth,
            broker=self._broker,
            timeline=Timeline(Clock()),
            log=logging.getLogger(f"wearable2mqtt.{settings.plugin}"),
            send=lambda report, samples: self._courier.send(topic, encode_report(report, samples)),
        )
        self._duties[key] = _Duty(post, self._tasks.start(post.run(), settings.identity), order.settings)
        return self._duties[key]

    def _drop(self, key: str) -> None:
        if duty := self._duties.pop(key, None):
            duty.task.cancel()

    async def _let_orders_lapse(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            notify_systemd("WATCHDOG=1")
            for key, duty in list(self._duties.items()):
                if time.monotonic() - duty.ordered_s > ORDER_LAPSES_S:
                    log.warning("No hub asks for %s any more; letting it go", duty.settings.get("address"))
                    self._drop(key)
