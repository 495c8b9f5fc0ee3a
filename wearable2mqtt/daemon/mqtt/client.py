"""aiomqtt's client, with less work for each message, and a guard against a socket that has closed."""

from collections.abc import Callable
from typing import Any

import aiomqtt

from wearable2mqtt.plugins.broker import Message


class Client(aiomqtt.Client):
    def __init__(self, host: str, port: int, dispatch: Callable[[Message], None], **options: Any) -> None:
        self._dispatch, self._backed_up = dispatch, False
        super().__init__(host, port, **options)

    def send_unconfirmed(self, topic: str, payload: str | bytes) -> bool:
        """With no task, unless the socket is backed up. Tells whether it did."""
        if not self._backed_up:
            self._client.publish(topic, payload)
        return not self._backed_up

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        """Not through aiomqtt's queue, which would cost a task for every batch of samples."""
        self._dispatch(Message(message.topic, message.payload, bool(message.retain)))

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt 2.5 starts to watch the socket a moment later, even if the broker has closed it by then."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)
            self._backed_up = client.want_write()

        def write_or_watch() -> None:
            if sock.fileno() >= 0:
                write()
            if sock.fileno() >= 0 and self._backed_up:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(write_or_watch)
