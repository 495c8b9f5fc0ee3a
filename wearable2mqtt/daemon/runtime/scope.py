"""Whatever was started for one owner, so that it all ends with them."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.tasks import Tasks


class Scope:
    """Its tasks also run under `tasks`, which waits for them at exit."""

    def __init__(self, tasks: Tasks) -> None:
        self._tasks = tasks
        self._running: set[asyncio.Task[Any]] = set()
        self._endings: list[Callable[[], object]] = []

    def start(self, work: Coroutine[Any, Any, Any], name: str) -> asyncio.Task[Any]:
        task = self._tasks.start(work, name)
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return task

    def on_close(self, ending: Callable[[], object]) -> None:
        """Such as the function that `subscribe` or `connect` returns."""
        self._endings.append(ending)

    def close(self) -> None:
        """It does not wait, so nothing can arrive between this and whatever replaces it."""
        for task in self._running:
            task.cancel()
        while self._endings:
            try:
                self._endings.pop()()
            except Exception as error:
                log_failure("unloading", error)
