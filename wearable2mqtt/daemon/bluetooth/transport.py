"""A radio that the router can use: an adapter of this computer, or a proxy in another room."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from wearable2mqtt.plugins.radio import Link

SignalListener = Callable[[int], None]
"""Gets the strength of an advertisement, in dBm."""


class Transport(Protocol):
    @property
    def room(self) -> str | None: ...

    @property
    def always_scans(self) -> bool:
        """Listening costs it nothing, so it may also listen for devices that are connected."""

    @property
    def is_working(self) -> bool: ...

    @property
    def problem(self) -> str | None:
        """What a person should be told about it, with the cure."""

    def refusal(self, address: str) -> str | None:
        """Why it cannot take this device just now, though it may hear it."""

    def listen(self, address: str, listener: SignalListener) -> Callable[[], None]:
        """Report the device's advertisements until the function returned is called. One listener each."""

    def open(self, address: str, *, pair: bool = False) -> AbstractAsyncContextManager[Link]:
        """Try once to connect to a device that was just heard. Leaving disconnects."""

    def note_loss(self, share: float) -> None:
        """So large a share of a device's samples went missing on one of its links."""

    async def unpair(self, address: str) -> bool:
        """Forget the device's keys. Returns whether it could."""

    async def close(self) -> None: ...
