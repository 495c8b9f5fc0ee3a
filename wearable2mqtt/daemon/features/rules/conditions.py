"""Whether a rule's `if` holds."""

from collections.abc import Callable, Iterable
from typing import Any

from wearable2mqtt.config.rules import Conditions, TopicCondition, is_one_of, value_in
from wearable2mqtt.config.schedule import in_schedule
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.plugins.broker import Message

MAX_PAYLOAD_BYTES = 64 * 1024


def _has(wearer: Wearer | None, state: dict[str, Any]) -> bool:
    return wearer is not None and all(
        is_one_of(wearer.state.get(key), wanted) for key, wanted in state.items()
    )


class ConditionChecker:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._payloads: dict[str, bytes] = {}
        self._subscriptions: dict[str, Callable[[], None]] = {}

    def watch(self, topics: Iterable[str]) -> None:
        """Keep the last value of just these topics."""
        wanted = set(topics)
        for topic in self._subscriptions.keys() - wanted:
            self._subscriptions.pop(topic)()
            self._payloads.pop(topic, None)
        for topic in wanted - self._subscriptions.keys():
            self._subscriptions[topic] = self._hub.broker.subscribe(topic, self._remember)

    def hold(self, conditions: Conditions, wearer: Wearer) -> bool:
        return (
            in_schedule(conditions.time, self._hub.clock.local())
            and _has(wearer, conditions.state)
            and all(_has(self._hub.wearers.get(name), state) for name, state in conditions.wearers.items())
            and all(self._topic_matches(condition) for condition in conditions.mqtt)
        )

    def _remember(self, message: Message) -> None:
        self._payloads[message.topic] = message.payload[:MAX_PAYLOAD_BYTES]

    def _topic_matches(self, condition: TopicCondition) -> bool:
        try:
            value = value_in(self._payloads[condition.topic], condition.key)
        except KeyError:
            return False
        return is_one_of(value, condition.equals)
