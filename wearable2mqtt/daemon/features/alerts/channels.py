"""The ways by which a notice leaves: each entry of `notify` and `escalate`, and the broker."""

import hashlib
import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

from pydantic import SecretStr

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.features.alerts.alert import DAEMON_ID, Notice
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.plugins.action import ActionError, ActionSettings, NotSentError
from wearable2mqtt.plugins.broker import Broker, RefusedError

BROKER_KEY = "broker"


@dataclass(frozen=True)
class Channel:
    key: str
    """Stays the same when the entries are reordered, and gives away none of their secrets."""
    label: str
    level: int
    """The step of the escalation from which it is used; 0 is at once."""
    send: Callable[[Notice], Awaitable[None]]
    action: Action | None = None


def escalation_ages_s(settings: Settings) -> list[float]:
    return sorted(step.after for step in settings.alerts.escalate)


def build_channels(settings: Settings, broker: Broker) -> list[Channel]:
    topics = Topics(settings.mqtt, settings.home_assistant)

    async def publish(notice: Notice) -> None:
        # A late notice is better than none, so the link need not give up on a slow broker for it.
        send = partial(broker.publish, keeps=True) if isinstance(broker, MqttLink) else broker.publish
        own = notice["wearer"] == DAEMON_ID
        topic = topics.bridge("event/alert") if own else topics.wearer(notice["wearer"], "event", "alert")
        try:
            await send(topic, json.dumps(notice))
        except ConnectionError as error:
            may_have_gone = broker.connected and not isinstance(error, RefusedError)
            raise (ActionError if may_have_gone else NotSentError)(str(error)) from None

    channels = {BROKER_KEY: Channel(BROKER_KEY, "the MQTT broker", 0, publish)}
    steps = sorted(settings.alerts.escalate, key=lambda step: step.after)
    for level, entries in enumerate([settings.alerts.notify, *(step.notify for step in steps)]):
        for entry in entries:
            action, key = Action(entry, settings, broker), _key(entry)
            channels.setdefault(
                key, Channel(key, f"{len(channels)}. {action.label}", level, action.run, action)
            )
    return list(channels.values())


def _key(entry: ActionSettings) -> str:
    def plain(value: object) -> str:
        return value.get_secret_value() if isinstance(value, SecretStr) else str(value)

    written = json.dumps(
        entry.model_dump(exclude_defaults=True, exclude={"timeout"}), default=plain, sort_keys=True
    )
    return hashlib.sha256(written.encode()).hexdigest()[:12]
