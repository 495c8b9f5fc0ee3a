"""Background work that is started again, or at least logged, when it fails."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.plugins.waiting import pauses_s

HEALTHY_RUN_S = 60.0


async def supervised(name: str, work: Callable[[], Awaitable[None]]) -> None:
    """Run `work` until it returns, starting it again whenever it raises."""
    loop, pauses = asyncio.get_running_loop(), pauses_s(1, 60)
    while True:
        started_s = loop.time()
        try:
            return await work()
        except (Exception, SystemExit, asyncio.CancelledError) as error:
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError from error
            log_failure(name, error)
        if loop.time() - started_s > HEALTHY_RUN_S:
            pauses = pauses_s(1, 60)
        await asyncio.sleep(next(pauses))


class Tasks:
    """Background tasks that are kept alive, logged when they fail, and cancelled together."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()

    def __len__(self) -> int:
        return len(self._running)

    def start(self, work: Coroutine[Any, Any, Any], name: str) -> asyncio.Task[Any]:
        task = asyncio.create_task(work, name=name)
        self._running.add(task)
        task.add_done_callback(self._ended)
        return task

    async def settle(self, timeout_s: float) -> None:
        """Give what is running some time to end by itself."""
        if self._running:
            await asyncio.wait(self._running, timeout=timeout_s)

    async def cancel(self, timeout_s: float = 2.0) -> None:
        """A task that ignores its cancellation is left behind."""
        for task in self._running:
            task.cancel()
        await self.settle(timeout_s)

    def _ended(self, task: asyncio.Task[Any]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            log_failure(task.get_name(), error)
