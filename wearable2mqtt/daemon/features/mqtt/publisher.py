"""Publishing events, and keeping the retained topics true."""

import json
import logging
import math
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.core.entities import STATES
from wearable2mqtt.daemon.core.hub import STREAMING_TYPES, Feature, Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.mqtt import discovery
from wearable2mqtt.daemon.mqtt.link import OFFLINE, ONLINE
from wearable2mqtt.plugins.broker import Message

log = logging.getLogger(__name__)

_MIN_INTERVAL_S = {entity.key: entity.min_interval_s for entity in STATES}


class SteadyState:
    """A wearer's state as published: each value changes no more often than its entity allows."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self._changed_s: dict[str, float] = {}

    def follow(self, state: dict[str, Any], now_s: float) -> bool:
        """Tells whether anything changed. A value that comes or goes never waits."""
        if state == self.values:
            return False
        changed = False
        for key, value in state.items() - self.values.items():
            waited = now_s - self._changed_s.get(key, -math.inf) >= _MIN_INTERVAL_S[key]
            if waited or value is None or self.values.get(key) is None:
                self.values[key], self._changed_s[key], changed = value, now_s, True
        return changed


class Publisher(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._retained: dict[str, str] = {}
        self._states = {wearer_id: SteadyState() for wearer_id in hub.wearers}
        self._discovered: dict[str, tuple[str, ...]] = {}
        self._owned: dict[str, dict[str, str]] = hub.store.get("mqtt", "retained", {})
        """The retained topics of this and earlier runs, each with its discovery components' platforms."""
        self._problems: list[str] | None = None
        self._online: dict[str, bool] = {}
        self._health_wearer = next(iter(hub.wearers.values()))

    async def start(self) -> None:
        hub = self.hub
        if hub.settings.home_assistant.discovery:
            bridge = discovery.bridge_config(hub.topics, hub.settings.mqtt.hub)
            self._retain(hub.topics.discovery(hub.topics.bridge_id), json.dumps(bridge))
        hub.broker.came_up.connect(self._republish)
        hub.broker.subscribe(hub.settings.home_assistant.status_topic, self._home_assistant_status)
        hub.broker.subscribe(hub.topics.bridge("state"), self._bridge_state)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        broker, topics = self.hub.broker, self.hub.topics
        if event.type == "gesture":
            if wearer.teaching or wearer.is_stale(event):
                return
            if payload.get("admitted"):
                broker.send(topics.wearer(wearer.id, "action"), event.kind, qos=1)
        self._publish_availability(wearer, wearer.online)
        qos = 0 if event.type in STREAMING_TYPES else 1
        broker.send(topics.wearer(wearer.id, "event", event.type), json.dumps(payload), qos=qos)

    def on_step(self, wearer: Wearer) -> None:
        hub, steady = self.hub, self._states[wearer.id]
        if (
            hub.settings.home_assistant.discovery
            and self._discovered.get(wearer.id) != wearer.pipeline.gestures.names
        ):
            self._discover(wearer)
        if steady.follow(wearer.state, wearer.timeline.now_s()):
            state = {key: steady.values[key] for key in wearer.state}
            self._retain(hub.topics.wearer(wearer.id), json.dumps(state))
        self._publish_availability(wearer, wearer.online)
        if wearer is self._health_wearer and (problems := hub.problems()) != self._problems:
            self._problems = problems
            self._retain(hub.topics.bridge("health"), json.dumps({"problems": problems}))

    def retained_topics(self) -> list[str]:
        return [*self._retained, self.hub.topics.bridge("state")]

    async def close(self) -> None:
        for wearer in self.hub.wearers.values():
            self._publish_availability(wearer, False)

    def _publish_availability(self, wearer: Wearer, online: bool) -> None:
        if self._online.get(wearer.id) != online:
            self._online[wearer.id] = online
            self._retain(self.hub.topics.wearer(wearer.id, "availability"), ONLINE if online else OFFLINE)

    def _discover(self, wearer: Wearer) -> None:
        self._discovered[wearer.id] = gestures = wearer.pipeline.gestures.names
        model = ", ".join(sorted({device.settings.plugin for device in wearer.devices}))
        config = discovery.wearer_config(self.hub.topics, wearer.id, wearer.name, model, gestures)
        self._retain(self.hub.topics.discovery(self.hub.topics.device_id(wearer.id)), json.dumps(config))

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

    def _republish(self) -> None:
        for topic in self._owned.keys() - self._retained.keys():
            self.hub.broker.send(topic, "", qos=1, retain=True)
            del self._owned[topic]
            self.hub.store.put("mqtt", "retained", self._owned)
        for topic, payload in self._retained.items():
            self._send(topic, payload)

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
