"""A broker on the house's clock, below the daemon's own links. It follows MQTT 5 and Mosquitto's defaults.

tests/lab/test_memory_broker.py holds it to what a real Mosquitto does.
"""

import asyncio
import contextlib
import itertools
import json
import random
from collections import deque
from typing import NamedTuple

from paho.mqtt.client import topic_matches_sub

from wearable2mqtt.daemon.mqtt.connection import LARGEST_PACKET_BYTES, NoAnswerError
from wearable2mqtt.plugins.broker import Message

MAX_QUEUED = 1000
TRANSIT_S = 0.001


class Published(NamedTuple):
    topic: str
    payload: str
    qos: int


class Session:
    def __init__(self):
        self.filters, self.queue, self.unconfirmed, self.connection = set(), deque(), {}, None

    def hears(self, topic):
        wildcards = (name for name in self.filters if "+" in name or "#" in name)
        return topic in self.filters or any(topic_matches_sub(name, topic) for name in wildcards)


class MemoryBroker:
    def __init__(self, loop=None):
        self.sent, self.retained, self.denied, self.sessions = [], {}, set(), {}
        self.discarded = []
        """What it took at QoS 1 and did not keep: the queue was full, or it had forgotten the session."""
        self._has_forgotten = False
        self.loop, self.up = loop or asyncio.get_running_loop(), True
        self._backlogs = None
        """While frozen: what each client has sent and the broker has not read."""

    def connection(self, login, listener):
        return MemoryConnection(self, login, listener)

    def set_connected(self, up, forgets=False):
        """Down, it has closed its sockets. Without persistence, it `forgets` all that it held."""
        self.up = up
        for session in list(self.sessions.values()) * (not up):
            if session.connection:
                self.drop(session.connection, will=False)
        if forgets:
            self.discarded += [message for session in self.sessions.values() for message in session.queue]
            self._has_forgotten = True
            self.sessions.clear()
            self.retained.clear()

    @contextlib.contextmanager
    def frozen(self, order=random.Random(0)):  # noqa: B008
        """As by SIGSTOP. On thawing it reads one client after another, in any order."""
        self._backlogs = {}
        try:
            yield
        finally:
            backlogs, self._backlogs = list(self._backlogs.values()), None
            for backlog in order.sample(backlogs, len(backlogs)):
                for work in backlog:
                    work()

    def receive(self, topic, payload, qos=1, retain=False, client="someone"):
        """From another client. Tells whether the broker was there to take it."""
        if self.up:
            self.read(client, lambda: self.route(topic, payload, qos, retain))
        return self.up

    def on(self, topic):
        return [json.loads(each.payload) for each in self.sent if each.topic == topic and each.payload]

    def subscriptions(self):
        return sum(len(session.filters) for session in self.sessions.values())

    def read(self, client, work):
        if self._backlogs is None:
            work()
        else:
            self._backlogs.setdefault(client, []).append(work)

    def route(self, topic, payload, qos, retain):
        if retain:
            self.retained[topic] = payload
            if not payload:
                del self.retained[topic]
        message = Message(topic, payload.encode() if isinstance(payload, str) else payload, False)
        hearers = [session for session in self.sessions.values() if session.hears(topic)]
        for session in hearers:
            if session.connection:
                session.connection.hand_over(session, message, qos)
            elif qos:
                (session.queue if len(session.queue) < MAX_QUEUED else self.discarded).append(message)
        if qos and self._has_forgotten and not hearers and "/event/" not in topic and not retain:
            self.discarded.append(message)

    def drop(self, connection, will=True):
        login = connection.login
        if (session := self.sessions.get(login.client_id)) and session.connection is connection:
            session.connection = None
            session.queue.extendleft(reversed(session.unconfirmed.values()))
            session.unconfirmed.clear()
            if not login.lasting:
                del self.sessions[login.client_id]
            if will and login.will:
                self.route(*login.will, 1, True)
        connection.end()


class MemoryConnection:
    max_packet_bytes = LARGEST_PACKET_BYTES

    def __init__(self, broker, login, listener):
        self.login, self.ended, self.session_present = login, broker.loop.create_future(), False
        self._broker, self._listener, self._session = broker, listener, None
        self._ids, self._on_the_way, self._arriving = itertools.count(1), deque(), False

    async def open(self, timeout_s):
        if not self._broker.up:
            raise ConnectionRefusedError("Connection refused")
        accepted = self._broker.loop.create_future()
        self._ask(lambda: self._accept(accepted))
        await asyncio.wait([accepted], timeout=timeout_s)
        if not accepted.done():
            raise NoAnswerError("the broker does not answer")

    def publish(self, topic, payload, qos, retain):
        def work():
            if topic in self._broker.denied:
                return "Not authorized"
            self._broker.sent.append(Published(topic, text := payload.decode(errors="surrogateescape"), qos))
            return self._broker.route(topic, text if retain else payload, qos, retain)

        return self._ask(work, answered=qos > 0)

    def subscribe(self, topic_filter):
        def work():
            self._session.filters.add(topic_filter)
            for topic, payload in self._broker.retained.items():
                if topic_matches_sub(topic_filter, topic):
                    self.hand_over(self._session, Message(topic, payload.encode(), True), 0)

        return self._ask(work, answered=True)

    def unsubscribe(self, topic_filter):
        return self._ask(lambda: self._session.filters.discard(topic_filter), answered=True)

    def keep_alive(self):
        pass

    def close(self, end_session=False):
        if not self.ended.done():
            self.login = self.login._replace(lasting=self.login.lasting and not end_session)
            self._broker.read(self, lambda: self._broker.drop(self, will=False))
            self.end()

    def abort(self):
        """A reset: the broker never reads what it had not read yet."""
        if not self.ended.done():
            self._broker.read(self, lambda: self._broker.drop(self))
            self.end()

    def end(self):
        if not self.ended.done():
            self.ended.set_result("the connection was lost")

    def hand_over(self, session, message, qos):
        def confirm():
            self._ask(lambda: session.unconfirmed.pop(number, None))

        if qos:
            session.unconfirmed[number := next(self._ids)] = message
        self._tell(lambda: self._listener.on_message(message, confirm if qos else None))

    def _accept(self, accepted):
        sessions, login = self._broker.sessions, self.login
        if (earlier := sessions.get(login.client_id)) and earlier.connection:
            self._broker.drop(earlier.connection)
        self.session_present = login.lasting and login.client_id in sessions
        session = self._session = sessions[login.client_id] if self.session_present else Session()
        sessions[login.client_id], session.connection = session, self
        accepted.set_result(None)
        while session.queue:
            self.hand_over(session, session.queue.popleft(), 1)

    def _ask(self, work, answered=False):
        def read():
            if not self.ended.done():
                refusal = work()
                if answered:
                    self._tell(lambda: self._listener.on_answer(call_id, refusal))

        call_id = next(self._ids)
        self._broker.read(self, read)
        return call_id

    def _tell(self, news):
        def arrive():
            for _ in range(len(self._on_the_way)):
                if not self.ended.done():
                    self._on_the_way.popleft()()
            if self._on_the_way and not self.ended.done():
                self._broker.loop.call_later(TRANSIT_S, arrive)
            else:
                self._arriving = False

        self._on_the_way.append(news)
        if not self._arriving:
            self._arriving = True
            self._broker.loop.call_later(TRANSIT_S, arrive)
