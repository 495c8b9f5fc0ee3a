"""Waiting: for a flag, between attempts, and to play a signal at a chosen speed."""

import asyncio
from collections.abc import Iterator


def pauses_s(first_s: float, longest_s: float) -> Iterator[float]:
    """Pauses that double up to a limit."""
    while True:
        yield first_s
        first_s = min(2 * first_s, longest_s)


async def wait_for_flag(flag: asyncio.Event, timeout_s: float | None) -> None:
    """Until it is set, or the time is up; then clear it."""
    try:
        async with asyncio.timeout(timeout_s):
            await flag.wait()
    except TimeoutError:
        pass
    flag.clear()


class Pace:
    """Begins when it is made."""

    def __init__(self, speed: float) -> None:
        self._speed, self._loop = speed, asyncio.get_running_loop()
        self._started_s = self._woke_s = self._loop.time()

    async def until(self, played_s: float) -> None:
        """Wait until so much of the signal is due.

        When behind, it still rests for as long as it worked, or the events that it causes could not leave.
        """
        now_s = self._loop.time()
        await asyncio.sleep(max(self._started_s + played_s / self._speed - now_s, now_s - self._woke_s))
        self._woke_s = self._loop.time()
