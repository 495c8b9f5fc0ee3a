"""The daemon's MQTT connection, as plugins see it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol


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
