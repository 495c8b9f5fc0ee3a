"""The earlier home of `wearable2mqtt.plugins.radio`."""

from wearable2mqtt.plugins.radio import Advertisement, Bluetooth, Link, LinkError, NotPairedError, PacketError

__all__ = ["Advertisement", "Bluetooth", "Link", "LinkError", "NotPairedError", "PacketError"]
