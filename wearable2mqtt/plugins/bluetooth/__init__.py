"""What a Bluetooth device plugin is built from. Nothing here imports bleak or NumPy."""

from wearable2mqtt.plugins.bluetooth.link import (
    Advertisement,
    Bluetooth,
    Link,
    LinkError,
    NotPairedError,
    PacketError,
)
from wearable2mqtt.plugins.bluetooth.plugin import BluetoothPlugin
from wearable2mqtt.plugins.bluetooth.session import BluetoothSettings, Session

__all__ = [
    "Advertisement",
    "Bluetooth",
    "BluetoothPlugin",
    "BluetoothSettings",
    "Link",
    "LinkError",
    "NotPairedError",
    "PacketError",
    "Session",
]
