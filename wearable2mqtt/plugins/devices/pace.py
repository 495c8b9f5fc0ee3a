"""Playing a signal at a chosen speed."""

import asyncio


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
