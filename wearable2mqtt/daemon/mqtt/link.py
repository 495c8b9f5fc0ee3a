"""The connection to the broker. It reconnects for ever, and never sends a message twice or late."""

import asyncio
import contextlib
import logging
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any, Self

import aiomqtt
from paho.mqtt.client import topic_matches_sub

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt.client import Client
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.broker import Message
from wearable2mqtt.plugins.waiting import pauses_s, wait_for_flag

log = logging.getLogger(__name__)

ONLINE, OFFLINE = '{"state": "online"}', '{"state": "offline"}'
KEEPALIVE_S = 15
CALL_TIMEOUT_S = 8.0
MAX_IN_FLIGHT = 5000
LONGEST_PAUSE_S = 5.0
ANSWER_WITHIN_S = 2.0
ANSWER_CHECKS = 8
"""The wait is counted in turns of the event loop, so that a stall of our own is not laid to the broker."""

_SOCKET_OPTIONS = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
if hasattr(socket, "TCP_USER_TIMEOUT"):
    # Or the kernel would deliver a lamp's toggle minutes late, once a broken network heals.
    _SOCKET_OPTIONS.append((socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 5000))


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.address.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(
            f"mqtt.ca_file, cert_file and key_file must be readable PEM files: {error}"
        ) from None
    return context


class MqttLink:
    """With a `presence_topic`, that topic reads online before anything else is sent, and is the will."""

    def __init__(self, settings: MqttSettings, presence_topic: str | None = None) -> None:
        self.base_topic = settings.base_topic
        self.came_up: Signal[[]] = Signal()
        self.fault: str | None = None
        """Why the last connection failed or ended."""
        self._address, self._tls = settings.address, tls_context(settings)
        self._presence_topic = presence_topic
        self._client_id = f"wearable2mqtt-{secrets.token_hex(4)}"
        self._client: Client | None = None
        self._calls = Tasks()
        self._called = asyncio.Event()
        self._heard = 0
        """Counts what has come from the broker."""
        self._listeners: dict[str, Signal[[Message]]] = {}
        self._wildcards: list[str] = []

    @property
    def connected(self) -> bool:
        return self._client is not None

    def subscribe(self, topic_filter: str, listener: Callable[[Message], None]) -> Callable[[], None]:
        if topic_filter not in self._listeners:
            self._listeners[topic_filter] = Signal()
            self._filters_changed()
        disconnect = self._listeners[topic_filter].connect(listener)
        if self._client:
            self._call(self._client.subscribe(topic_filter, qos=1))

        def unsubscribe() -> None:
            disconnect()
            if not self._listeners.get(topic_filter, True):
                del self._listeners[topic_filter]
                self._filters_changed()
                if self._client:
                    self._call(self._client.unsubscribe(topic_filter))

        return unsubscribe

    def send(self, topic: str, payload: str | bytes, *, qos: int = 0, retain: bool = False) -> None:
        if not self._client or len(self._calls) >= MAX_IN_FLIGHT:
            return
        # Only while no call is waiting, or this one would overtake it.
        plain = not qos and not retain and not len(self._calls)
        if not (plain and self._client.send_unconfirmed(topic, payload)):
            self._call(self._client.publish(topic, payload, qos, retain), answered=qos > 0)

    async def publish(self, topic: str, payload: str | bytes, *, qos: int = 1, retain: bool = False) -> None:
        if not self._client:
            raise ConnectionError("the broker is not connected")
        call = self._call(self._client.publish(topic, payload, qos, retain), answered=qos > 0)
        await asyncio.wait([call])
        if call.cancelled() or not call.result():
            raise ConnectionError("the broker did not confirm the message")

    @contextlib.asynccontextmanager
    async def running(self, patience_s: float = 2.0) -> AsyncIterator[Self]:
        """Run for the length of the block, which begins once connected or after `patience_s` without."""
        task, came_up = Tasks(), asyncio.Event()
        disconnect = self.came_up.connect(came_up.set)
        task.start(supervised("the broker connection", self.run), "the broker connection")
        try:
            await wait_for_flag(came_up, patience_s)
            disconnect()
            yield self
        finally:
            await task.cancel(5)

    async def run(self) -> None:
        """Until cancelled. Then what is in flight is sent, followed by `offline`."""
        pauses, where = pauses_s(0.25, LONGEST_PAUSE_S), f"{self._address.host}:{self._address.port}"
        while True:
            try:
                async with self._new_client() as client:
                    log.info("Connected to the broker at %s", where)
                    self.fault, pauses = None, pauses_s(0.25, LONGEST_PAUSE_S)
                    await self._serve(client)
            except aiomqtt.MqttError as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from error
                fault = "the connection was lost" if "iteration" in str(error) else str(error)
                if fault != self.fault:
                    log.warning("No broker at %s: %s. Trying again; sensing and alerts go on", where, fault)
                self.fault = fault
            await asyncio.sleep(next(pauses))

    def _new_client(self) -> Client:
        """A new one for each connection: a reused one would send its failed messages after all."""
        address = self._address
        client = Client(
            address.host,
            address.port,
            self._dispatch,
            username=address.username,
            password=address.password.get_secret_value() if address.password else None,
            identifier=self._client_id,
            will=aiomqtt.Will(self._presence_topic, OFFLINE, 1, True) if self._presence_topic else None,
            keepalive=KEEPALIVE_S,
            timeout=CALL_TIMEOUT_S,
            tls_context=self._tls,
            socket_options=_SOCKET_OPTIONS,
            max_inflight_messages=0,
        )
        client.pending_calls_threshold = 2 * MAX_IN_FLIGHT
        return client

    async def _serve(self, client: Client) -> None:
        watch = asyncio.create_task(self._drop_if_mute(client), name="watching the broker")
        try:
            self._client = client
            # Subscribed first, so that whoever sees `online` can send a command at once.
            if self._listeners:
                self._call(client.subscribe([(topic_filter, 1) for topic_filter in self._listeners]))
            if self._presence_topic:
                self.send(self._presence_topic, ONLINE, qos=1, retain=True)
            self.came_up.emit()
            await anext(client.messages)  # Nothing is queued, so this only waits for the link to fail.
        except asyncio.CancelledError:
            self._client = None
            await self._calls.settle(2)
            if self._presence_topic:
                with contextlib.suppress(aiomqtt.MqttError):
                    await client.publish(self._presence_topic, OFFLINE, 1, True, timeout=2)
            raise
        finally:
            self._client = None
            watch.cancel()
            await self._calls.cancel()

    async def _drop_if_mute(self, client: Client) -> None:
        """What is sent to a frozen broker would be acted on whenever it thaws."""
        unanswered = 0
        while unanswered < ANSWER_CHECKS:
            if not len(self._calls):
                self._called.clear()
                await self._called.wait()
            heard = self._heard
            await asyncio.sleep(ANSWER_WITHIN_S / ANSWER_CHECKS)
            unanswered = unanswered + 1 if len(self._calls) and heard == self._heard else 0
        log.warning("The broker has not answered for %g s", ANSWER_WITHIN_S)
        self._client = None
        client.abort()

    def _call(self, call: Coroutine[Any, Any, Any], answered: bool = True) -> asyncio.Task[Any]:
        """Tasks start in the order of their making, so messages keep theirs."""

        async def succeeded() -> bool:
            try:
                await call
            except aiomqtt.MqttError:
                return False
            self._heard += answered
            return True

        self._called.set()
        task = self._calls.start(succeeded(), "an MQTT call")
        task.add_done_callback(lambda _: call.close())
        return task

    def _filters_changed(self) -> None:
        self._wildcards = [name for name in self._listeners if "+" in name or "#" in name]

    def _dispatch(self, message: Message) -> None:
        self._heard += 1
        matching = (name for name in self._wildcards if topic_matches_sub(name, message.topic))
        for name in (message.topic, *matching):
            if listeners := self._listeners.get(name):
                listeners.emit(message)
