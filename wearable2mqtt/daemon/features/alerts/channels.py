"""How a notice leaves: by the contacts' channels, the entries of `notify` and `escalate`, and the broker."""

import hashlib
import json
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import SecretStr

from wearable2mqtt.config.contacts import ContactSettings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.features.alerts.alert import DAEMON_ID, SOMEONE, Notice
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.plugins.action import ActionError, ActionSettings, NotSentError
from wearable2mqtt.plugins.broker import Broker, RefusedError

BROKER_KEY = "broker"
MEMORY_COLLECTION = "channel_memory"


@dataclass(frozen=True)
class Channel:
    key: str
    """Stays the same when the entries are reordered, and gives away none of their secrets."""
    label: str
    level: int
    """The step of the escalation from which it is used; 0 is at once."""
    send: Callable[[Notice], Awaitable[None]]
    action: Action | None = None
    contact: ContactSettings | None = None
    person: str | None = None
    """The contact's name."""

    @property
    def answerer(self) -> str:
        return self.person or SOMEONE

    @property
    def has_buttons(self) -> bool:
        return self.action is not None and self.action.inbox is not None

    def hears(self, notice: Notice) -> bool:
        if notice["stage"] == "follow_up":
            theirs = notice["by"] == self.answerer and bool(self.person or self.has_buttons)
            return theirs or self.key == BROKER_KEY
        if notice["kind"] == "fault" and self.level:
            return True  # It comes so far when nobody earlier can be reached.
        wearer_id = None if notice["wearer"] == DAEMON_ID else notice["wearer"]
        return not self.contact or self.contact.hears(wearer_id, notice["kind"])


@dataclass(frozen=True)
class _StoredMemory:
    store: Store
    key: str

    def read(self) -> dict[str, Any]:
        document: dict[str, Any] = self.store.get(MEMORY_COLLECTION, self.key, {})
        return document

    def write(self, document: dict[str, Any]) -> None:
        self.store.put(MEMORY_COLLECTION, self.key, document)


def escalation_ages_s(settings: Settings) -> list[float]:
    return sorted(step.after for step in settings.alerts.escalate)


def build_channels(settings: Settings, broker: Broker, store: Store | None = None) -> list[Channel]:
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
    for level, contact_id, entry in _entries(settings):
        if (key := _key(entry, contact_id)) not in channels:
            contact = settings.alerts.contacts.get(contact_id)
            person = (contact.name or contact_id.capitalize()) if contact else None
            action = Action(entry, settings, broker, _StoredMemory(store, key) if store else None)
            label = (
                f"{len(channels)}. {person} by {action.label.removeprefix('notify ')}"
                if person
                else f"{len(channels)}. {action.label}"
            )
            channels[key] = Channel(key, label, level, action.run, action, contact, person)
    return list(channels.values())


def _entries(settings: Settings) -> Iterator[tuple[int, str, ActionSettings]]:
    """With the step of the escalation, and the contact's id or none."""
    alerts = settings.alerts
    steps = sorted(alerts.escalate, key=lambda step: step.after)
    lines = [(alerts.first_contacts, alerts.notify), *((step.contacts, step.notify) for step in steps)]
    for level, (contact_ids, entries) in enumerate(lines):
        yield from ((level, key, entry) for key in contact_ids for entry in alerts.contacts[key].notify)
        yield from ((level, "", entry) for entry in entries)


def _key(entry: ActionSettings, contact_id: str) -> str:
    def plain(value: object) -> str:
        return value.get_secret_value() if isinstance(value, SecretStr) else str(value)

    fields = entry.model_dump(exclude_defaults=True, exclude={"timeout"})
    return hashlib.sha256(
        (json.dumps(fields, default=plain, sort_keys=True) + contact_id).encode()
    ).hexdigest()[:12]
