"""Bluetooth wearables to MQTT and Home Assistant."""

from wearable2mqtt.compat import finder

__version__ = "0.1.0"

finder.install()
