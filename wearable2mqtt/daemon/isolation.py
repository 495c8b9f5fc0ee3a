"""Keeping one part's failure from the others, and from flooding the log."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from typing import Any, Generic, ParamSpec

from wearable2mqtt.errors import Wearable2MqttError

log = logging.getLogger(__name__)
P = ParamSpec("P")

REPEAT_LOG_S = 600.0
HEALTHY_RUN_S = 60.0
_logged_s: dict[str, float] = {}


def log_failure(what: str, error: BaseException) -> None:
    """At most once in ten minutes for the same thing. Only the unexpected gets a traceback."""
    now_s = time.monotonic()
    if now_s - _logged_s.get(what, -REPEAT_LOG_S) >= REPEAT_LOG_S:
        _logged_s[what] = now_s
        expected = isinstance(error, Wearable2MqttError)
        log.error(
            "%s failed: %s", what, error if expected else repr(error), exc_info=None if expected else error
        )


def pauses_s(first_s: float, longest_s: float) -> Iterator[float]:
    """Pauses that double up to a limit."""
    while True:
        yield first_s
        first_s = min(2 * first_s, longest_s)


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


async def wait_for_flag(flag: asyncio.Event, timeout_s: float | None) -> None:
    """Until it is set, or the time is up; then clear it."""
    try:
        async with asyncio.timeout(timeout_s):
            await flag.wait()
    except TimeoutError:
        pass
    flag.clear()


class Signal(Generic[P]):
    """Calls its listeners in turn. One that raises is logged, and the rest are still called."""

    def __init__(self) -> None:
        self._listeners: tuple[Callable[P, object], ...] = ()

    def __bool__(self) -> bool:
        return bool(self._listeners)

    def connect(self, listener: Callable[P, object]) -> Callable[[], None]:
        """Returns the function that disconnects again."""
        self._listeners += (listener,)

        def disconnect() -> None:
            self._listeners = tuple(other for other in self._listeners if other is not listener)

        return disconnect

    def emit(self, *args: P.args, **kwargs: P.kwargs) -> None:
        for listener in self._listeners:
            try:
                listener(*args, **kwargs)
            except Exception as error:
                log_failure(getattr(listener, "__qualname__", "a listener"), error)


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
