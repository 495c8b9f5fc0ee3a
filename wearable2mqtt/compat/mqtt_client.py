"""The daemon now drives paho itself; see `daemon.mqtt.connection`."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any, Self

import aiomqtt

from wearable2mqtt.daemon.runtime.tasks import Tasks
from wearable2mqtt.plugins.broker import Message


class Client(aiomqtt.Client):
    def __init__(self, host: str, port: int, dispatch: Callable[[Message], None], **options: Any) -> None:
        self._dispatch, self._work = dispatch, Tasks()
        super().__init__(host, port, **options)

    async def __aenter__(self) -> Self:
        await super().__aenter__()
        self._work.start(self._hand_on(), "handing on messages")
        return self

    def abort(self) -> None:
        self._work.start(self.__aexit__(None, None, None), "disconnecting")

    def send_unconfirmed(self, topic: str, payload: str | bytes) -> bool:
        self._work.start(self.publish(topic, payload), "publishing")
        return True

    async def _hand_on(self) -> None:
        with contextlib.suppress(aiomqtt.MqttError, asyncio.CancelledError):
            async for message in self.messages:
                self._dispatch(Message(str(message.topic), message.payload, message.retain))
