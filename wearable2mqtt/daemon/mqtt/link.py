"""The link to the broker. It reconnects for ever, and never sends a message twice or late."""

import asyncio
import contextlib
import logging
import math
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Self

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt.calls import Call, Calls
from wearable2mqtt.daemon.mqtt.connection import (
    LARGEST_PACKET_BYTES,
    Connection,
    Login,
    NoAnswerError,
    WrongVersionError,
)
from wearable2mqtt.daemon.mqtt.subscriptions import Subscriptions
from wearable2mqtt.daemon.mqtt.tls import tls_context
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.plugins.broker import UNFIT_FOR_TOPICS, Message, RefusedError
from wearable2mqtt.plugins.waiting import pauses_s, wait_for_flag

log = logging.getLogger(__name__)

ONLINE, OFFLINE = '{"state": "online"}', '{"state": "offline"}'
CALL_TIMEOUT_S = 8.0
MAX_IN_FLIGHT = 5000
LONGEST_PAUSE_S = 5.0
ANSWER_WITHIN_S = 2.0
ANSWER_CHECKS = 8
"""The wait is counted in turns of the event loop, so that a stall of our own is not laid to the broker."""
PROBE_EVERY_S, IDLE_CHECK_S = 1.0, 5.0
LATE_AFTER_S = 3.0
LONGEST_BACKLOG_S = 5.0
SMALL_PACKET_BYTES = 4096
PACKET_OVERHEAD_BYTES = 16
MAX_REFUSALS = 5


class MqttLink:
    """With a `presence_topic`, that topic reads online before anything else is sent, and is the will.

    With a `session`, which is the client's id, the broker keeps what comes while the link is down.
    """

    def __init__(
        self,
        settings: MqttSettings,
        presence_topic: str | None = None,
        *,
        session: str | None = None,
        monotonic_s: Callable[[], float] = time.monotonic,
        saving: Callable[[], Awaitable[object] | None] = lambda: None,
        main: "MqttLink | None" = None,
    ) -> None:
        """The broker is told that a message has arrived only after `saving`.

        Beside a `main` link, this one stays out of the log, and leaves it to that one to notice a stall.
        """
        self.base_topic = settings.base_topic
        self.came_up: Signal[[]] = Signal()
        self.fault: str | None = None
        """Why the last connection failed or ended."""
        self.refusals: dict[str, str] = {}
        """By topic: what the broker would not take or hand out, where no caller waited to be told."""
        self.max_packet_bytes = LARGEST_PACKET_BYTES
        self.heard_to_s = -math.inf
        """No message that is still to come was sent before this, as far as this run can tell."""
        self.delivering = False
        self.session_present = False
        """The broker had kept the session for the present connection."""
        self.ends_session = False
        """Set before stopping for good, so that the broker keeps nothing more."""
        self._login: Login = Login(
            settings.address,
            main._login.tls if main else tls_context(settings),
            session or f"wearable2mqtt-{secrets.token_hex(4)}",
            lasting=session is not None,
            will=(presence_topic, OFFLINE) if presence_topic else None,
            version_5=not settings.only_3_1_1,
        )
        self._monotonic_s, self._saving, self._main = monotonic_s, saving, main
        self._subscriptions, self._calls = Subscriptions(monotonic_s), Calls(monotonic_s)
        self._connection: Connection | None = None
        self._up = self._speaks_5 = self._replaying = False
        self._opened_s = self._message_s = self._was_late_s = -math.inf
        self._heard = self._large_losses = 0
        self._presumed_limit_bytes = LARGEST_PACKET_BYTES
        self._unconfirmed: list[Callable[[], object]] = []
        self._tasks, self._wake = Tasks(), asyncio.Event()

    @property
    def connected(self) -> bool:
        return self._up

    @property
    def late(self) -> bool:
        """Whether the message that is being delivered may have waited at the broker."""
        if self._replaying or not self._up:
            return True
        if main := self._main:
            return main.late or self._monotonic_s() - main._was_late_s < PROBE_EVERY_S
        return self._login.lasting and self._monotonic_s() - self.heard_to_s > LATE_AFTER_S

    def subscribe(self, topic_filter: str, listener: Callable[[Message], None]) -> Callable[[], None]:
        unsubscribe = self._subscriptions.add(topic_filter, listener)
        if self._connection:
            self._calls.add(self._connection.subscribe(topic_filter), Call(topic=topic_filter))
        if missed := self._subscriptions.claim(topic_filter):
            asyncio.get_running_loop().call_soon(self._replay, missed)
        return unsubscribe

    def send(
        self, topic: str, payload: str | bytes, *, qos: int = 0, retain: bool = False, keeps: bool = False
    ) -> None:
        """A message that `keeps`, like a retained one, does no harm by coming late."""
        if (self._up or (keeps and self._connection)) and len(self._calls.waiting) < MAX_IN_FLIGHT:
            try:
                self._publish(Call(topic=topic, perishable=not (retain or keeps)), payload, qos, retain)
            except RefusedError as error:
                self._note_refusal(topic, str(error))

    async def publish(
        self, topic: str, payload: str | bytes, *, qos: int = 1, retain: bool = False, keeps: bool = False
    ) -> None:
        if not self._up:
            raise ConnectionError("the broker is not connected")
        outcome = asyncio.get_running_loop().create_future()
        self._publish(
            Call(topic=topic, perishable=not (retain or keeps), outcome=outcome), payload, qos, retain
        )
        if qos and (failure := await outcome):
            raise failure

    async def retained(self, topic: str) -> bytes | None:
        """What the broker holds on a topic. Raises ConnectionError without its word."""
        found: list[Message] = []
        unsubscribe, outcome = self.subscribe(topic, found.append), asyncio.get_running_loop().create_future()
        try:
            self._probe(outcome)
            if failure := await outcome:
                raise failure
        finally:
            unsubscribe()
        return found[-1].payload if found else None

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
        pauses, address = pauses_s(0.25, LONGEST_PAUSE_S), self._login.address
        where, say = f"{address.host}:{address.port}", log.debug if self._main else log.warning
        while True:
            try:
                connection = await self._connect()
                (log.debug if self._main else log.info)("Connected to the broker at %s", where)
                self.fault = None
                fault = await self._serve(connection)
                if self._monotonic_s() - self._opened_s > LONGEST_PAUSE_S:
                    pauses = pauses_s(0.25, LONGEST_PAUSE_S)
            except OSError as error:
                fault = str(error)
            if fault != self.fault:
                say("No broker at %s: %s. Trying again; sensing and alerts go on", where, fault)
            self.fault = fault
            await asyncio.sleep(next(pauses))

    def on_message(self, message: Message, confirm: Callable[[], object] | None) -> None:
        self._heard, self._message_s = self._heard + 1, self._monotonic_s()
        self._deliver(message)
        if confirm:
            self._unconfirmed.append(confirm)
            if len(self._unconfirmed) == 1:
                asyncio.get_running_loop().call_soon(self._confirm_once_saved)

    def on_answer(self, call_id: int, refusal: str | None) -> None:
        if not (call := self._calls.waiting.pop(call_id, None)):
            return
        self._heard, now_s = self._heard + 1, self._monotonic_s()
        if call.outcome and not call.outcome.done():
            call.outcome.set_result(RefusedError(f"the broker refused it: {refusal}") if refusal else None)
        elif refusal and not call.is_probe:
            self._note_refusal(call.topic, refusal)
        else:
            self.refusals.pop(call.topic, None)
        heard_to_s = self._calls.answered(call)
        if self._up:
            self._was_late_s = now_s if self.late else self._was_late_s
            self.heard_to_s = max(self.heard_to_s, heard_to_s)
            if heard_to_s < call.sent_s and not self._calls.waiting and (self.late or not call.is_probe):
                self._probe_if_lasting()
        elif call.is_probe and (self._message_s < call.sent_s or now_s - self._opened_s > LONGEST_BACKLOG_S):
            self._come_up(call.sent_s)
        elif call.is_probe:
            self._probe()

    async def _connect(self) -> Connection:
        try:
            return await self._open(self._login.version_5)
        except NoAnswerError as error:
            if not self._login.version_5 or (self._speaks_5 and not isinstance(error, WrongVersionError)):
                raise
            return await self._open(version_5=False)

    async def _open(self, version_5: bool) -> Connection:
        connection = Connection(self._login._replace(version_5=version_5), self)
        try:
            await connection.open(CALL_TIMEOUT_S)
        except BaseException:
            connection.abort()
            raise
        self._speaks_5 = version_5
        return connection

    async def _serve(self, connection: Connection) -> str:
        """Until the connection ends. Gives the reason."""
        self._connection, self._opened_s = connection, self._monotonic_s()
        self.max_packet_bytes = min(connection.max_packet_bytes, self._presumed_limit_bytes)
        connection.ended.add_done_callback(lambda _: self._wake.set())
        try:
            self.refusals.clear()
            # Subscribed first, so that whoever sees `online` can send a command at once.
            for topic_filter in self._subscriptions.filters:
                self._calls.add(connection.subscribe(topic_filter), Call(topic=topic_filter))
            self.session_present = connection.session_present
            if connection.session_present:
                self._probe()  # It is up once the backlog is over.
            else:
                self._come_up(self._opened_s)
            if mute := await self._watch(connection):
                return mute
            self._learn_packet_limit()
            return connection.ended.result()
        except asyncio.CancelledError:
            await self._leave(connection)
            raise
        finally:
            self._connection, self._up = None, False
            connection.abort()
            self._calls.abandon()

    async def _watch(self, connection: Connection) -> str | None:
        """Until it ends, or until the broker has kept silent for too long."""
        check_s, unanswered, probed_s = ANSWER_WITHIN_S / ANSWER_CHECKS, 0, self._monotonic_s()
        idle_s = PROBE_EVERY_S if self._login.lasting and not self._main else IDLE_CHECK_S
        while not connection.ended.done():
            heard, waiting = self._heard, self._calls.waiting
            if waiting and unanswered:
                await asyncio.wait([connection.ended], timeout=check_s)
            else:
                await wait_for_flag(self._wake, idle_s)
            unanswered = unanswered + 1 if waiting and (heard == self._heard or not unanswered) else 0
            # What is sent to a frozen broker would be acted on whenever it thaws.
            patience_s = (
                ANSWER_WITHIN_S if any(each.perishable for each in waiting.values()) else CALL_TIMEOUT_S
            )
            if unanswered * check_s > patience_s:
                return f"it has not answered for {patience_s:g} s"
            if self._monotonic_s() - probed_s >= idle_s - check_s:
                probed_s = self._monotonic_s()
                connection.keep_alive()
                for topic_filter in self._subscriptions.lapsed():
                    connection.unsubscribe(topic_filter)
                if not waiting:
                    self._probe_if_lasting()
        return None

    async def _leave(self, connection: Connection) -> None:
        if self._up and self._login.will:
            self.send(self._login.will[0], OFFLINE, qos=1, retain=True)
        self._up = False
        for topic_filter in (
            *self._subscriptions.filters,
            *self._subscriptions.lapsed(0),
        ) * self.ends_session:
            connection.unsubscribe(topic_filter)
        self._opened_s, outcome = math.inf, asyncio.get_running_loop().create_future()
        self._calls.add(connection.unsubscribe(f"{self.base_topic}/probe"), Call(topic="", outcome=outcome))
        await asyncio.wait([outcome, connection.ended], timeout=2, return_when=asyncio.FIRST_COMPLETED)
        self._confirm()
        connection.close(self.ends_session)

    def _come_up(self, heard_to_s: float) -> None:
        self._up, self.heard_to_s = True, heard_to_s
        if self._login.will:
            self.send(self._login.will[0], ONLINE, qos=1, retain=True)
        self.came_up.emit()

    def _publish(self, call: Call, payload: str | bytes, qos: int, retain: bool) -> None:
        """What would make the broker hang up is refused here."""
        data = payload.encode() if isinstance(payload, str) else payload
        if UNFIT_FOR_TOPICS.search(call.topic) or not 0 < len(call.topic) < 16_000:
            raise RefusedError("this is no valid topic")
        call.size_bytes = len(call.topic.encode()) + len(data) + PACKET_OVERHEAD_BYTES
        if call.size_bytes > self.max_packet_bytes:
            raise RefusedError(f"{call.size_bytes} bytes pass the broker's limit of {self.max_packet_bytes}")
        assert self._connection
        call_id = self._connection.publish(call.topic, data, qos, retain)
        if qos:
            self._calls.add(call_id, call)
            if call.perishable:
                self._wake.set()

    def _probe_if_lasting(self) -> None:
        if self._login.lasting and not self._main:
            self._probe()

    def _probe(self, outcome: asyncio.Future[ConnectionError | None] | None = None) -> None:
        """A round trip that needs no permission, and that no other client sees."""
        if not self._connection:
            raise ConnectionError("the broker is not connected")
        call_id = self._connection.unsubscribe(f"{self.base_topic}/probe")
        self._calls.add(call_id, Call(topic="", is_probe=True, outcome=outcome))

    def _learn_packet_limit(self) -> None:
        """A broker that does not state its limit just hangs up. Twice in a row is no accident."""
        largest = max((call.size_bytes for call in self._calls.waiting.values()), default=0)
        self._large_losses = self._large_losses + 1 if largest > SMALL_PACKET_BYTES else 0
        if self._large_losses >= 2:
            self._presumed_limit_bytes = max(largest // 2, SMALL_PACKET_BYTES)
            log.warning("The broker hangs up on a message of %d bytes, so smaller ones are sent", largest)

    def _note_refusal(self, topic: str, reason: str) -> None:
        if topic not in self.refusals and len(self.refusals) < MAX_REFUSALS:
            self.refusals[topic] = reason
            log.warning("The broker refuses %r: %s", topic, reason)

    def _replay(self, messages: list[Message]) -> None:
        self._replaying = True
        for message in messages:
            self._deliver(message)
        self._replaying = False

    def _deliver(self, message: Message) -> None:
        self.delivering = True
        self._subscriptions.deliver(message)
        self.delivering = False

    def _confirm_once_saved(self) -> None:
        async def after(saving: Awaitable[object]) -> None:
            await asyncio.wait([asyncio.ensure_future(saving)], timeout=ANSWER_WITHIN_S)
            self._confirm()

        if saving := self._saving():
            self._tasks.start(after(saving), "confirming messages")
        else:
            self._confirm()

    def _confirm(self) -> None:
        unconfirmed, self._unconfirmed = self._unconfirmed, []
        for confirm in unconfirmed:
            confirm()
