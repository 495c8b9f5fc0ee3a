"""aiomqtt's client, with two changes."""

import asyncio
from collections.abc import Callable
from typing import Any

import aiomqtt

from wearable2mqtt.plugins.broker import Message


class Client(aiomqtt.Client):
    """Hands each message to `dispatch` at once, which saves a task for every batch of samples."""

    def __init__(self, host: str, port: int, dispatch: Callable[[Message], None], **options: Any) -> None:
        class Unqueued(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                payload = item.payload if isinstance(item.payload, bytes) else b""
                dispatch(Message(item.topic.value, payload, bool(item.retain)))

        super().__init__(host, port, queue_type=Unqueued, **options)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt 2.5 starts to watch the socket a moment later, even if the broker has closed it by then."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)
