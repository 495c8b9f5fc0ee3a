"""aiomqtt's client, with less work for each message, and more care over a connection that fails."""

import contextlib
import socket
import struct
import threading
from collections.abc import Callable
from typing import Any, Self

import aiomqtt

from wearable2mqtt.plugins.broker import Message


class Client(aiomqtt.Client):
    def __init__(self, host: str, port: int, dispatch: Callable[[Message], None], **options: Any) -> None:
        self._dispatch, self._backed_up = dispatch, False
        self._thread_id = threading.get_ident()
        super().__init__(host, port, **options)

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except aiomqtt.MqttError:
            self.abort()  # aiomqtt leaves the socket open when the broker does not answer.
            raise

    def abort(self) -> None:
        """End the connection with a reset, so that nothing that the kernel still holds is sent."""
        if isinstance(sock := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                sock.shutdown(socket.SHUT_RD)  # paho then reads the end, and closes.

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

        # Only connecting happens in another thread, and waking the loop from there costs system calls.
        in_loop = threading.get_ident() == self._thread_id
        (self._loop.call_soon if in_loop else self._loop.call_soon_threadsafe)(write_or_watch)
