"""Publishing events, and keeping the retained topics true."""

import asyncio
import json
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.core.entities import STATES, Entity
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import STREAMING_TYPES, Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.mqtt import discovery
from wearable2mqtt.daemon.mqtt.link import OFFLINE, ONLINE
from wearable2mqtt.plugins.broker import Message

log = logging.getLogger(__name__)

HEALTH_EVERY_S = 1.0
DISCOVERY_SHARE = 0.75
"""Of the broker's packet limit. The rest is for the topic, and for naming components that have gone."""


class SteadyState:
    """A wearer's state as published: each value changes no more often than its entity allows."""

    def __init__(self, entities: Sequence[Entity] = STATES) -> None:
        self._min_interval_s = {entity.key: entity.min_interval_s for entity in entities if entity.is_state}
        self.values: dict[str, Any] = {}
        self._changed_s: dict[str, float] = {}

    def follow(self, state: dict[str, Any], now_s: float) -> bool:
        """Tells whether anything changed. A value that comes or goes never waits."""
        if state == self.values:
            return False
        changed = False
        for key, value in state.items():
            if key in self.values and value == self.values[key]:
                continue
            waited = now_s - self._changed_s.get(key, -math.inf) >= self._min_interval_s.get(key, 0.0)
            if waited or value is None or self.values.get(key) is None:
                self.values[key], self._changed_s[key], changed = value, now_s, True
        return changed


@dataclass
class Shown:
    """What the broker has been told of one wearer."""

    state: SteadyState
    online: bool | None = None
    discovered: object = None
    """What the discovery message was made from."""


SHOWN = Part[Shown]("shown")


class Publisher(Feature):
    reads_state = True

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._retained: dict[str, str] = {}
        self._attached: set[str] = set()
        self._owned = (
            hub.store.parsed("mqtt", "retained", TypeAdapter(dict[str, dict[str, str]]).validate_python) or {}
        )
        """The retained topics of this and earlier runs, each with its discovery components' platforms."""

    async def start(self) -> None:
        hub = self.hub
        if hub.settings.home_assistant.discovery:
            bridge = discovery.bridge_config(hub.topics, hub.settings.mqtt.hub)
            self._retain(hub.topics.discovery(hub.topics.bridge_id), json.dumps(bridge))
        hub.broker.came_up.connect(self._republish)
        hub.broker.subscribe(hub.settings.home_assistant.status_topic, self._home_assistant_status)
        hub.broker.subscribe(hub.topics.bridge("state"), self._bridge_state)
        self._publish_health()

    def attach(self, wearer: Wearer) -> None:
        SHOWN[wearer] = Shown(SteadyState(wearer.entities))
        self._attached.add(wearer.id)

    def apply(self) -> None:
        for gone in self._attached - self.hub.wearers.keys():
            self._attached.remove(gone)
            for topic in self.hub.topics.retained_of(gone, list(self._retained)):
                self._retained.pop(topic, None)
        self._tidy()

    async def run(self) -> None:
        while True:
            self._publish_health()
            await asyncio.sleep(HEALTH_EVERY_S)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        broker, topics = self.hub.broker, self.hub.topics
        if payload.get("withheld") in ("teaching", "late"):
            return
        if event.type == "gesture" and payload.get("admitted"):
            broker.send(topics.wearer(wearer.id, "action"), event.kind, qos=1)
        qos = 0 if event.type in STREAMING_TYPES else 1
        broker.send(
            topics.wearer(wearer.id, "event", event.type),
            json.dumps(payload),
            qos=qos,
            keeps=event.type not in ("gesture", "dial"),
        )

    def on_step(self, wearer: Wearer) -> None:
        hub, shown = self.hub, SHOWN[wearer]
        self._discover(wearer)
        if shown.state.follow(wearer.state, wearer.timeline.now_s()):
            state = {key: shown.state.values[key] for key in wearer.state}
            self._retain(hub.topics.wearer(wearer.id), json.dumps(state, default=str))
        self._publish_availability(wearer, wearer.online)

    def retained_topics(self) -> list[str]:
        return [*self._retained, self.hub.topics.bridge("state")]

    async def close(self) -> None:
        for wearer in self.hub.wearers.values():
            self._publish_availability(wearer, False)

    def _publish_health(self) -> None:
        self._retain(self.hub.topics.bridge("health"), json.dumps({"problems": self.hub.problems()}))

    def _publish_availability(self, wearer: Wearer, online: bool) -> None:
        if (shown := SHOWN.get(wearer)) and shown.online != online:
            shown.online = online
            self._retain(self.hub.topics.wearer(wearer.id, "availability"), ONLINE if online else OFFLINE)

    def _discover(self, wearer: Wearer) -> None:
        hub, gestures = self.hub, wearer.pipeline.gestures.names
        sources = gestures, wearer.abilities, hub.broker.max_packet_bytes
        if not hub.settings.home_assistant.discovery or SHOWN[wearer].discovered == sources:
            return
        SHOWN[wearer].discovered = sources
        table = [
            entity if entity.needs in (None, *wearer.abilities) else replace(entity, enabled=False)
            for entity in wearer.entities
        ]
        model = ", ".join(sorted({device.settings.plugin for device in wearer.devices}))
        config = discovery.wearer_config(self.hub.topics, wearer.id, wearer.name, model, gestures, table)
        parts = discovery.in_parts(config, round(DISCOVERY_SHARE * hub.broker.max_packet_bytes))
        messages = {
            hub.topics.discovery_part(wearer.id, number): part for number, part in enumerate(parts, 1)
        }
        for topic in set(hub.topics.retained_of(wearer.id, self._owned)[3:]) - messages.keys():
            self._clear(topic)
        for topic, part in messages.items():
            self._retain(topic, json.dumps(part))

    def _retain(self, topic: str, payload: str) -> None:
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._send(topic, payload)

    def _send(self, topic: str, payload: str) -> None:
        if not self.hub.broker.connected:
            return
        config = json.loads(payload) if topic.endswith("/config") else {}
        platforms = {key: component["platform"] for key, component in config.get("components", {}).items()}
        if gone := self._owned.get(topic, {}).items() - platforms.items():
            # Home Assistant removes a component only when it is sent once with nothing but its platform.
            config["components"] |= {key: {"platform": platform} for key, platform in gone}
            self.hub.broker.send(topic, json.dumps(config), qos=1, retain=True)
        self.hub.broker.send(topic, payload, qos=1, retain=True)
        if self._owned.get(topic) != platforms:
            self._owned[topic] = platforms
            self.hub.store.put("mqtt", "retained", self._owned)

    def _clear(self, topic: str) -> None:
        self._retained.pop(topic, None)
        if self.hub.broker.connected:
            self.hub.broker.send(topic, "", qos=1, retain=True)
            self._disown(topic)

    def _disown(self, topic: str) -> None:
        self._owned.pop(topic, None)
        self.hub.store.put("mqtt", "retained", self._owned)

    def _tidy(self) -> None:
        if self._owned.keys() - self._retained.keys() and self.hub.broker.connected:
            self.hub.tasks.start(self._clear_what_left(), "clearing retained topics")

    async def _clear_what_left(self) -> None:
        """Unless another hub has taken the wearer over: the topics are then that one's."""
        topics = self.hub.topics
        left = (topic.split("/")[-2] for topic in self._owned if topic.endswith("/availability"))
        for wearer_id in set(left) - self.hub.wearers.keys():
            try:
                config = await self.hub.broker.retained(topics.discovery_part(wearer_id, 1))
            except ConnectionError:
                return
            if discovery.bridge_of(config) not in (None, topics.bridge_id):
                for topic in set(topics.retained_of(wearer_id, self._owned)) - self._retained.keys():
                    self._disown(topic)
        for topic in self._owned.keys() - self._retained.keys():
            self._clear(topic)

    def _republish(self) -> None:
        stale = dict(self._retained)
        for wearer in self.hub.wearers.values():
            self._discover(wearer)  # The packet limit may be news.
        for topic, payload in self._retained.items():
            if stale.get(topic) == payload:
                self._send(topic, payload)
        self._tidy()

    def _home_assistant_status(self, message: Message) -> None:
        if message.payload == b"online" and not message.retained:
            self.hub.broker.send(self.hub.topics.bridge("state"), ONLINE, qos=1, retain=True)
            self._republish()

    def _bridge_state(self, message: Message) -> None:
        """A late will from an old connection, or another hub's exit, must not leave this one offline."""
        if message.payload == OFFLINE.encode() and not message.retained and self.hub.broker.connected:
            log.warning(
                "%s went offline under us. If hubs share this broker, give each its own mqtt.hub",
                message.topic,
            )
            self.hub.broker.send(message.topic, ONLINE, qos=1, retain=True)
