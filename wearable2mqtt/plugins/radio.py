"""The daemon's Bluetooth, as plugins see it: its own adapter or a proxy, which they cannot tell apart."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol, runtime_checkable

from wearable2mqtt.errors import Wearable2MqttError


class LinkError(Wearable2MqttError):
    """The connection failed or is of no more use. A new one may work."""


class NotPairedError(LinkError):
    """The device serves only a host that is paired with it."""


class StaleBondError(LinkError):
    """The device has forgotten the keys that this host keeps for it."""

    def __init__(self, address: str) -> None:
        super().__init__(
            "its bond seems stale: the stored keys no longer work, as after a reset or pairing with a phone. "
            f"Run `sudo wearable2mqtt unpair {address}`"
        )


class UnansweredError(LinkError):
    """A call timed out on a link that is still up."""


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


@runtime_checkable
class FollowedLink(Protocol):
    """What a link may also offer, where the house has several radios to choose from."""

    @property
    def room(self) -> str | None:
        """Where the device is heard best."""

    @property
    def should_move(self) -> bool:
        """The link has become so weak that a new one, through another radio, is worth the gap."""

    def note_signal(self, rssi_dbm: int) -> None:
        """The link's strength, as the device measures it."""

    def note_samples(self, received: int, lost: int) -> None:
        """How many have come since the last call, and how many the device's stamps show to be missing."""


@runtime_checkable
class Explaining(Protocol):
    """What `Bluetooth` may also offer."""

    def why_unheard(self, address: str) -> str | None:
        """A fault of the radios that may be what keeps `connect` waiting."""
