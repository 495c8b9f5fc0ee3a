"""What a Bluetooth device plugin is built from. Nothing here imports bleak or NumPy."""

from wearable2mqtt.plugins.bluetooth.plugin import BluetoothPlugin
from wearable2mqtt.plugins.bluetooth.session import BluetoothDeviceSettings, Session
from wearable2mqtt.plugins.radio import (
    Advertisement,
    Bluetooth,
    Link,
    LinkError,
    NotPairedError,
    PacketError,
)

__all__ = [
    "Advertisement",
    "Bluetooth",
    "BluetoothDeviceSettings",
    "BluetoothPlugin",
    "Link",
    "LinkError",
    "NotPairedError",
    "PacketError",
    "Session",
]
