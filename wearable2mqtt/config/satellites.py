"""Settings of satellites: the hub's, and a satellite's own file."""

import re
import socket
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from wearable2mqtt.config.connections import BluetoothSettings, MqttSettings
from wearable2mqtt.config.fields import Section


def _fits_a_topic(room: str) -> str:
    room = room.strip()
    if not (re.fullmatch(r"[^/+#]{1,64}", room) and room.isprintable()):
        raise ValueError("a room's name has 1 to 64 characters, and none of / + #")
    return room


Room = Annotated[str, AfterValidator(_fits_a_topic)]


class SatelliteSettings(Section):
    enabled: bool = False
    """On a hub: let satellites hear its Bluetooth devices."""
    room: Room = Field(default_factory=lambda: socket.gethostname()[:64], validate_default=True)
    """Where this computer stands."""
    listen: bool = True
    """On a hub: use its own Bluetooth as well."""


class SatelliteFile(Section):
    """A satellite learns its devices from the hubs, so this is all that it needs."""

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    bluetooth: BluetoothSettings = Field(default_factory=BluetoothSettings)
    satellites: SatelliteSettings = Field(default_factory=SatelliteSettings)
