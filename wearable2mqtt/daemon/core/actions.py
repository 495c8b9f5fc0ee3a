"""Running an action plugin so that neither its errors nor its hanging reach anyone else."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.plugins.action import (
    ActionContext,
    ActionError,
    ActionPlugin,
    ActionSettings,
    AnswerListener,
    EventPayload,
    Memory,
    NotSentError,
)
from wearable2mqtt.plugins.broker import Broker
from wearable2mqtt.plugins.registry import action_plugins

log = logging.getLogger(__name__)

MAX_RUNNING = 16
"""Calls to one action at a time, counting those that ignored their cancellation."""


class Action:
    def __init__(
        self, entry: ActionSettings, settings: Settings, broker: Broker, memory: Memory | None = None
    ) -> None:
        self.label = entry.label
        self.inbox, self.quota = entry.answer_inbox(), entry.quota()
        self._entry = entry
        self._context = ActionContext(
            logging.getLogger(f"wearable2mqtt.{entry.plugin}"), broker, settings.home_assistant
        )
        if memory:
            self._context = replace(self._context, memory=memory)
        self._plugin: ActionPlugin[Any] | None = None
        self._running: set[asyncio.Task[ActionError | None]] = set()

    async def run(self, event: EventPayload) -> None:
        """Raises ActionError, and nothing else, unless it worked."""
        await self._call(lambda plugin: plugin.run(dict(event)))

    async def listen(self, on_answer: AnswerListener) -> None:
        """Until cancelled, or until the connection ends. Raises ActionError, and nothing else."""
        if failure := await self._failure_of(lambda plugin: plugin.listen(on_answer)):
            raise failure

    async def verify(self, owner: str) -> str | None:
        """Logs, and gives, what is wrong for good. A server that is merely away is only logged."""
        try:
            await self._call(lambda plugin: plugin.verify())
        except ActionError as error:
            log.warning("%s: %s will not work as things stand: %s", owner, self.label, error)
            return None if isinstance(error, NotSentError) else str(error)
        return None

    async def _call(self, work: Callable[[ActionPlugin[Any]], Awaitable[None]]) -> None:
        if len(self._running) >= MAX_RUNNING:
            raise ActionError("its earlier calls are still running")
        task = asyncio.create_task(self._failure_of(work), name=self.label)
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        try:
            done, _ = await asyncio.wait([task], timeout=self._entry.timeout)
        finally:
            task.cancel()
        if not done or task.cancelled():
            raise ActionError(f"it did not finish within {self._entry.timeout:g} s")
        if failure := task.result():
            raise failure

    async def _failure_of(self, work: Callable[[ActionPlugin[Any]], Awaitable[None]]) -> ActionError | None:
        try:
            self._plugin = self._plugin or action_plugins()[self._entry.plugin](self._entry, self._context)
            await work(self._plugin)
        except ActionError as error:
            return error
        except (Exception, SystemExit) as error:
            log_failure(f"the {self._entry.plugin} plugin", error)
            return ActionError(f"the plugin raised {type(error).__name__}")
        return None
