"""A scripted wearer, for trying the daemon without hardware. It makes signals, never events."""

from wearable2mqtt.plugins.devices.simulated.plugin import Simulated

__all__ = ["Simulated"]
