"""The daemon's Bluetooth adapter, as plugins see it."""

from typing import Protocol


class Bluetooth(Protocol):
    """One scanner, and one connection attempt at a time."""
