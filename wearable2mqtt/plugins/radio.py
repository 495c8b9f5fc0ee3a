"""The daemon's Bluetooth, as plugins see it: its own adapter or a proxy, which they cannot tell apart."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol

from wearable2mqtt.errors import Wearable2MqttError


class LinkError(Wearable2MqttError):
    """The connection failed or is of no more use. A new one may work."""


class NotPairedError(LinkError):
    """The device serves only a host that is paired with it."""


class PacketError(ValueError):
    """A packet is cut short or makes no sense. Codecs raise nothing else."""


class Advertisement(NamedTuple):
    address: str
    name: str
    service_uuids: frozenset[str]


class Link(Protocol):
    """One connection. Every call has a time-out, and fails with `LinkError`."""

    @property
    def rssi_dbm(self) -> int:
        """The signal strength just before connecting."""

    @property
    def is_up(self) -> bool: ...

    def offers(self, uuid: str, operation: str | None = None) -> bool:
        """Whether there is such a characteristic, and whether it allows `read`, `notify` or the like."""

    def max_write_bytes(self, uuid: str) -> int: ...

    async def read(self, uuid: str) -> bytes:
        """The value. A listener on the same characteristic gets it too."""

    async def write(self, uuid: str, data: bytes) -> None: ...

    async def subscribe(self, uuid: str, listener: Callable[[bytes], None]) -> None: ...

    async def wait_until_lost(self) -> None: ...


class Bluetooth(Protocol):
    """One scanner, and one connection attempt at a time."""

    def connect(self, address: str, *, pair: bool = False) -> AbstractAsyncContextManager[Link]:
        """Wait for as long as it takes to hear the device, then try once. Leaving disconnects."""
