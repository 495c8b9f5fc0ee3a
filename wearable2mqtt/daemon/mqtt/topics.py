"""The name of every topic."""

import re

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
