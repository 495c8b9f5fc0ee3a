"""One connection to the broker: paho's client, driven by the event loop through its public hooks."""

import asyncio
import contextlib
import socket
import ssl
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from wearable2mqtt.config.connections import BrokerAddress
from wearable2mqtt.plugins.broker import Message

KEEPALIVE_S = 15
SESSION_S = 24 * 3600
LARGEST_PACKET_BYTES = 268_435_455
PACKETS_A_TURN = 50
"""Then the other connections get theirs, so that one sender's flood holds up nobody else."""
_WRONG_VERSION = 132

_SOCKET_OPTIONS = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
if hasattr(socket, "TCP_USER_TIMEOUT"):
    # Or the kernel would deliver a lamp's toggle minutes late, once a broken network heals.
    _SOCKET_OPTIONS.append((socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 5000))


class Login(NamedTuple):
    address: BrokerAddress
    tls: ssl.SSLContext | None
    client_id: str
    lasting: bool
    """The broker keeps the subscriptions, and what comes for them, between connections."""
    will: tuple[str, str] | None
    version_5: bool


class Listener(Protocol):
    def on_message(self, message: Message, confirm: Callable[[], object] | None) -> None:
        """Until `confirm` is called, the broker would send the message again to the next connection."""

    def on_answer(self, call_id: int, refusal: str | None) -> None: ...


class NoAnswerError(ConnectionError):
    """The broker took the connection, and hung up or kept silent. An old one does so for MQTT 5."""


class WrongVersionError(NoAnswerError):
    pass


class Connection:
    """Used once: a client that connected again would send its failed messages after all."""

    def __init__(self, login: Login, listener: Listener) -> None:
        self.session_present = False
        self.max_packet_bytes = LARGEST_PACKET_BYTES
        self._login, self._listener, self._loop = login, listener, asyncio.get_running_loop()
        self.ended: asyncio.Future[str] = self._loop.create_future()
        """With the reason."""
        self._accepted: asyncio.Future[ConnectionError | None] = self._loop.create_future()
        self._heard: list[Callable[[], object]] = []
        self._socket: Any = None
        self._awaits_room = False
        self._client = self._new_client()

    async def open(self, timeout_s: float) -> None:
        """Raises OSError. Call `abort` afterwards, whatever the outcome."""
        await asyncio.to_thread(self._connect)
        if (sock := self._client.socket()) is None:
            raise NoAnswerError("the broker hung up")
        self._socket, self._client.on_socket_close = sock, self._forget_socket
        for option in _SOCKET_OPTIONS:
            self._socket.setsockopt(*option)
        self._loop.add_reader(self._socket, self._read)
        outcomes: list[asyncio.Future[Any]] = [self._accepted, self.ended]
        await asyncio.wait(outcomes, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
        if not self._accepted.done():
            raise NoAnswerError("the broker hung up" if self.ended.done() else "the broker does not answer")
        if refusal := self._accepted.result():
            raise refusal

    def publish(self, topic: str, payload: bytes, qos: int, retain: bool) -> int:
        """This and the next two give the id that the broker's answer will carry."""
        return self._queued(self._client.publish(topic, payload, qos, retain).mid)

    def subscribe(self, topic_filter: str) -> int:
        return self._queued(self._client.subscribe(topic_filter, 1)[1])

    def unsubscribe(self, topic_filter: str) -> int:
        return self._queued(self._client.unsubscribe(topic_filter)[1])

    def keep_alive(self) -> None:
        """Call it every few seconds."""
        self._client.loop_misc()
        self._watch_for_room()

    def close(self, end_session: bool = False) -> None:
        """Leave in good order, so that the will is not sent."""
        if self._socket:
            self._client.disconnect(properties=self._properties(PacketTypes.DISCONNECT, not end_session))
        self.abort()

    def abort(self) -> None:
        """End the connection with a reset, so that nothing that the kernel still holds is sent."""
        if sock := self._socket:
            self._forget_socket()
            with contextlib.suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            sock.close()
        self._end("the connection was lost")

    def _new_client(self) -> paho.Client:
        login = self._login
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            login.client_id,
            clean_session=None if login.version_5 else not login.lasting,
            protocol=paho.MQTTv5 if login.version_5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if (address := login.address).username:
            password = address.password.get_secret_value() if address.password else None
            client.username_pw_set(address.username, password)
        if login.tls:
            client.tls_set_context(login.tls)
        if login.will:
            client.will_set(*login.will, qos=1, retain=True)
        client.max_inflight_messages_set(0)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_publish = client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.on_disconnect = self._on_disconnect
        return client

    def _properties(self, packet: int, lasting: bool) -> Properties | None:
        if not self._login.version_5:
            return None
        properties = Properties(packet)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = SESSION_S if lasting and self._login.lasting else 0
        if packet == PacketTypes.CONNECT:
            # Mosquitto would otherwise hand a backlog over 20 messages at a time.
            properties.ReceiveMaximum = 2000
        return properties

    def _connect(self) -> None:
        login, options = self._login, dict[str, Any]()
        if login.version_5:
            options = {
                "clean_start": not login.lasting,
                "properties": self._properties(PacketTypes.CONNECT, True),
            }
        self._client.connect(login.address.host, login.address.port, KEEPALIVE_S, **options)

    def _read(self) -> None:
        for _ in range(PACKETS_A_TURN if self._socket else 0):
            try:
                self._client.loop_read()
            except Exception as error:
                self._end(f"the broker sent something unreadable ({error})")
                self.abort()
            # Only now, since paho holds back whatever is sent from within its callbacks.
            heard, self._heard = self._heard, []
            for tell in heard:
                tell()
            if not heard or not self._socket:
                break
        if isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._loop.call_soon(self._read)
        self._watch_for_room()

    def _queued(self, call_id: int | None) -> int:
        self._watch_for_room()
        return call_id or 0

    def _watch_for_room(self) -> None:
        if self._socket and self._client.want_write() != self._awaits_room:
            self._awaits_room = not self._awaits_room
            if self._awaits_room:
                self._loop.add_writer(self._socket, self._write)
            else:
                self._loop.remove_writer(self._socket)

    def _write(self) -> None:
        self._client.loop_write()
        self._watch_for_room()

    def _forget_socket(self, *_: object) -> None:
        if sock := self._socket:
            self._socket = None
            self._loop.remove_reader(sock)
            self._loop.remove_writer(sock)

    def _end(self, reason: str) -> None:
        if not self.ended.done():
            self.ended.set_result(reason)

    def _on_connect(self, client: Any, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        self.session_present = flags.session_present
        self.max_packet_bytes = getattr(properties, "MaximumPacketSize", LARGEST_PACKET_BYTES)
        kind = WrongVersionError if reason == _WRONG_VERSION else ConnectionRefusedError
        self._accepted.set_result(kind(str(reason)) if reason.is_failure else None)

    def _on_disconnect(self, client: Any, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        told = flags.is_disconnect_packet_from_server and reason.is_failure
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(
                self._end, f"the broker ended it: {reason}" if told else "the connection was lost"
            )

    def _on_message(self, client: Any, _: Any, packet: Any) -> None:
        def confirm() -> None:
            if self._socket:
                self._client.ack(packet.mid, packet.qos)
                self._watch_for_room()

        message = Message(packet.topic, packet.payload, bool(packet.retain))
        self._heard.append(lambda: self._listener.on_message(message, confirm if packet.qos else None))

    def _on_answer(self, client: Any, _: Any, call_id: int, reasons: Any, properties: Any) -> None:
        failures = [each for each in (reasons if isinstance(reasons, list) else [reasons]) if each.is_failure]
        self._heard.append(lambda: self._listener.on_answer(call_id, str(failures[0]) if failures else None))
