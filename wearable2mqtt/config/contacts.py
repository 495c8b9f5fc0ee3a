"""The people who are told, and how a wearer is known to be away."""

from typing import Any

from pydantic import Field, JsonValue, field_validator

from wearable2mqtt.config.fields import Identifier, Section, Topic
from wearable2mqtt.config.plugins import ActionEntry
from wearable2mqtt.config.schedule import Schedule


class ContactSettings(Section):
    name: str | None = Field(default=None, min_length=1, max_length=100)
    notify: tuple[ActionEntry, ...] = Field(min_length=1)
    wearers: tuple[Identifier, ...] | None = None
    kinds: tuple[Identifier, ...] | None = None
    """For both, None is all."""
    quiet: Schedule | None = None
    """Whatever is no fall or SOS waits until these hours end."""

    def hears(self, wearer_id: str | None, kind: str) -> bool:
        """None is the daemon itself."""
        theirs = self.wearers is None or wearer_id is None or wearer_id in self.wearers
        return theirs and (self.kinds is None or kind in self.kinds)

    @field_validator("notify", mode="before")
    @classmethod
    def _can_answer(cls, entries: Any) -> Any:
        """A bare address is a `notify` entry. A contact's has buttons unless it says otherwise."""
        entries = [entries] if isinstance(entries, str | dict) else entries
        if not isinstance(entries, list | tuple):
            return entries
        full = [{"plugin": "notify", "url": each} if isinstance(each, str) else each for each in entries]
        return [
            {"answer": True} | each
            if isinstance(each, dict) and str(each.get("plugin")).lower() == "notify"
            else each
            for each in full
        ]


class PresenceSettings(Section):
    topic: Topic
    key: str | None = None
    """A path into a JSON payload, such as `attributes.state`."""
    home: tuple[JsonValue, ...] = ("home", "on", "true", "present", 1)
    """Any other value means away, except those that mean not knowing."""
