"""A transport's link as the router hands it out: it also knows the room, and when to make way."""

from collections.abc import Callable, Collection

from wearable2mqtt.daemon.bluetooth.trail import Trail
from wearable2mqtt.daemon.bluetooth.transport import Transport
from wearable2mqtt.plugins.radio import Link

SAMPLES_TO_JUDGE = 1000
TOO_MANY_LOST = 0.05


class RoutedLink:
    def __init__(
        self, link: Link, transport: Transport, trail: Trail, others: Callable[[], Collection[Transport]]
    ) -> None:
        self._link, self._transport, self._trail, self._others = link, transport, trail, others
        self._received = self._lost = 0

    @property
    def room(self) -> str | None:
        return self._trail.nearest.room if self._trail.nearest else None

    @property
    def should_move(self) -> bool:
        return self._trail.review(self._others())

    def note_signal(self, rssi_dbm: int) -> None:
        self._trail.note_signal(self._transport, rssi_dbm)

    def note_samples(self, received: int, lost: int) -> None:
        self._trail.note_refusal(None)
        self._received, self._lost = self._received + received, self._lost + lost
        if (total := self._received + self._lost) >= SAMPLES_TO_JUDGE:
            if self._lost > TOO_MANY_LOST * total:
                self._transport.note_loss(self._lost / total)
            self._received = self._lost = 0

    @property
    def rssi_dbm(self) -> int:
        return self._link.rssi_dbm

    @property
    def is_up(self) -> bool:
        return self._link.is_up

    def offers(self, uuid: str, operation: str | None = None) -> bool:
        return self._link.offers(uuid, operation)

    def max_write_bytes(self, uuid: str) -> int:
        return self._link.max_write_bytes(uuid)

    async def read(self, uuid: str) -> bytes:
        return await self._link.read(uuid)

    async def write(self, uuid: str, data: bytes) -> None:
        await self._link.write(uuid, data)

    async def subscribe(self, uuid: str, listener: Callable[[bytes], None]) -> None:
        await self._link.subscribe(uuid, listener)

    async def wait_until_lost(self) -> None:
        await self._link.wait_until_lost()
