"""The daemon's MQTT connection, as plugins see it."""

import asyncio
import re
from collections.abc import Callable
from typing import NamedTuple, Protocol, cast

_NON_CHARACTERS = "".join(
    f"{chr(plane + 0xFFFE)}{chr(plane + 0xFFFF)}" for plane in range(0, 0x110000, 0x10000)
)
UNFIT_FOR_TOPICS = re.compile(rf"[+#\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_NON_CHARACTERS}]")
"""A broker hangs up on whoever publishes to a topic with one of these."""


class RefusedError(ConnectionError):
    """The broker is there, and will not take this message."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Broker(Protocol):
    @property
    def base_topic(self) -> str: ...

    @property
    def connected(self) -> bool: ...

    def subscribe(self, topic_filter: str, listener: Callable[[Message], None]) -> Callable[[], None]:
        """Listen, across reconnections, until the returned function is called."""

    def send(self, topic: str, payload: str | bytes, *, qos: int = 0) -> None:
        """Publish without waiting. The message is dropped if the broker is away."""

    async def publish(self, topic: str, payload: str | bytes, *, qos: int = 1, retain: bool = False) -> None:
        """Publish and wait for the broker's word. Raises ConnectionError without it, and never resends."""


class Intake(Protocol):
    """What the daemon's broker offers a device beyond `Broker`. Get it with `intake_of`."""

    @property
    def late(self) -> bool:
        """The message that is being delivered may have waited at the broker."""

    def has_time(self) -> bool:
        """Whether samples may be worked on at once. If not, keep them until a `turn`."""

    async def turn(self) -> None: ...


class _Unhurried:
    late = False

    def has_time(self) -> bool:
        return True

    async def turn(self) -> None:
        await asyncio.sleep(0)


def intake_of(broker: object) -> Intake:
    return cast(Intake, broker if hasattr(broker, "turn") else _Unhurried())
