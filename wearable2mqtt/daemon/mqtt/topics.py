"""The name of every topic."""

import re
from collections.abc import Iterable

from wearable2mqtt.config.connections import HomeAssistantSettings, MqttSettings


class Topics:
    def __init__(self, mqtt: MqttSettings, home_assistant: HomeAssistantSettings) -> None:
        self.base = mqtt.base_topic
        self._bridge = f"{self.base}/bridge/{mqtt.hub}" if mqtt.hub else f"{self.base}/bridge"
        self._discovery_prefix = home_assistant.discovery_prefix
        self._prefix = re.sub(r"[^A-Za-z0-9_-]", "_", self.base)
        self.bridge_id = self.device_id(f"bridge_{mqtt.hub}" if mqtt.hub else "bridge")

    def bridge(self, leaf: str) -> str:
        return f"{self._bridge}/{leaf}"

    def wearer(self, wearer_id: str, *leaves: str) -> str:
        return "/".join((self.base, wearer_id, *leaves))

    def device_id(self, wearer_id: str) -> str:
        """Stays the same when a wearer is renamed, or moved to another hub."""
        return f"{self._prefix}_{wearer_id}"

    def discovery(self, device_id: str) -> str:
        return f"{self._discovery_prefix}/device/{device_id}/config"

    def retained_of(self, wearer_id: str, known: Iterable[str] = ()) -> list[str]:
        """A wearer's retained topics. Further parts of their discovery message are looked for in `known`."""
        parts = self.discovery_part(wearer_id, 2).rpartition("2")[0]
        own = [
            self.wearer(wearer_id),
            self.wearer(wearer_id, "availability"),
            self.discovery_part(wearer_id, 1),
        ]
        return own + [topic for topic in known if topic.startswith(parts)]

    def discovery_part(self, wearer_id: str, number: int) -> str:
        """The first is the only one, unless the broker has a packet limit."""
        device_id = self.device_id(wearer_id)
        return self.discovery(device_id if number == 1 else f"{device_id}/part{number}")
