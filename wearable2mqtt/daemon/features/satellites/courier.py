"""A satellite's reports on their way: kept in memory, in order, until the broker has taken them."""

import asyncio
import itertools
from collections import deque

from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.errors import Wearable2MqttError
from wearable2mqtt.plugins.broker import RefusedError
from wearable2mqtt.plugins.waiting import wait_for_flag

MAX_WAITING = 5000
"""Past it the oldest make room. Every report repeats a press, so that is not lost with them."""
AT_ONCE = 50


class Courier:
    def __init__(self, broker: MqttLink) -> None:
        self._broker, self._wake = broker, asyncio.Event()
        self._waiting: deque[tuple[str, bytes]] = deque(maxlen=MAX_WAITING)
        broker.came_up.connect(self._wake.set)

    def send(self, topic: str, payload: bytes) -> None:
        self._waiting.append((topic, payload))
        self._wake.set()

    async def run(self) -> None:
        """One that is sent twice does no harm, since the hub knows each by its number."""
        while True:
            if not (self._waiting and self._broker.connected):
                await wait_for_flag(self._wake, None)
                continue
            batch = list(itertools.islice(self._waiting, AT_ONCE))
            for report, done in zip(batch, await asyncio.gather(*map(self._sent, batch)), strict=True):
                if done and self._waiting and self._waiting[0] is report:
                    self._waiting.popleft()

    async def _sent(self, report: tuple[str, bytes]) -> bool:
        try:
            await self._broker.publish(*report, keeps=True)
        except RefusedError as error:
            log_failure("reporting to the hub", Wearable2MqttError(str(error)))
        except ConnectionError:
            return False
        return True
