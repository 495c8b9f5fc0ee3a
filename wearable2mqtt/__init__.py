"""Bluetooth wearables to MQTT and Home Assistant."""

__version__ = "0.1.0"
