"""Sharing a processor that cannot keep up, so that commands and calls for help always can."""

import asyncio
import logging
import math
from collections.abc import Callable

from wearable2mqtt.algorithms.names import Sensor

log = logging.getLogger(__name__)

TURN_S = 0.01
"""Of each turn of the event loop, samples get so much. Then the sockets are read again."""
BACKLOG_S = 2.0
SHED_FOR_S = 10.0
CALM_AFTER_S = 60.0


class LoadGuard:
    """Goes by the backlog, since our own use of the processor says nothing when others take it."""

    def __init__(self, monotonic_s: Callable[[], float]) -> None:
        self._monotonic_s = monotonic_s
        self.shed_samples = 0
        self._behind_s = -math.inf
        self._turn_began_s: float | None = None
        self._queue, self._waiting, self._waiting_since_s = asyncio.Lock(), 0, 0.0
        self._late_rounds = 0

    @property
    def shedding(self) -> bool:
        return self._monotonic_s() - self._behind_s < SHED_FOR_S

    @property
    def overloaded(self) -> bool:
        return self._monotonic_s() - self._behind_s < CALM_AFTER_S

    def admits(self, sensor: Sensor, samples: int) -> bool:
        """Acceleration is only ever put off, because falls are found in it."""
        if sensor in ("ppg", "gyro") and self.shedding:
            self.shed_samples += samples
            return False
        return True

    def has_time(self) -> bool:
        """Whether a piece of work may be done at once. If not, wait for a `turn`."""
        return not self._waiting and self._turn_lasts()

    async def turn(self) -> None:
        """Wait for the time to do one piece of work. Those who wait take turns."""
        if not self._waiting:
            self._waiting_since_s = self._monotonic_s()
        self._waiting += 1
        try:
            async with self._queue:
                await asyncio.sleep(0)
                while not self._turn_lasts():  # noqa: ASYNC110
                    await asyncio.sleep(0)
        finally:
            self._waiting -= 1
        if self._waiting and self._monotonic_s() - self._waiting_since_s > BACKLOG_S:
            self._fall_behind()

    def note_round(self, late_s: float) -> None:
        """After the wearers' steps of one second. One late round is a stall, and no backlog."""
        self._late_rounds = self._late_rounds + 1 if late_s > BACKLOG_S else 0
        if self._late_rounds > 1:
            self._fall_behind()

    def _turn_lasts(self) -> bool:
        if self._turn_began_s is None:
            self._turn_began_s = self._monotonic_s()
            asyncio.get_running_loop().call_soon(setattr, self, "_turn_began_s", None)
        return self._monotonic_s() - self._turn_began_s < TURN_S

    def _fall_behind(self) -> None:
        if not self.overloaded:
            log.warning(
                "The processor cannot keep up, so work is being shed. Falls and calls for help are not"
            )
        self._behind_s = self._monotonic_s()
