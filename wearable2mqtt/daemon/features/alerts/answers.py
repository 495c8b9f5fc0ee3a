"""Answers that come back from a notification's buttons, and the listening for them."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.features.alerts.alert import Notice
from wearable2mqtt.daemon.features.alerts.channels import Channel
from wearable2mqtt.daemon.features.alerts.tokens import LABELS, Answer, matches, token_for
from wearable2mqtt.plugins.action import ActionError, RateLimitedError
from wearable2mqtt.plugins.waiting import pauses_s

log = logging.getLogger(__name__)

LONGEST_PAUSE_S = 30.0
STEADY_S = 20.0
"""Listening that has lasted so long works."""


class Question(NamedTuple):
    """Something that a button can answer just now."""

    id: str
    secret: str
    answers: tuple[Answer, ...]
    settle: Callable[[Answer, Channel], None]


class Answers:
    """It listens only while a question is open, and each service keeps what was answered before."""

    def __init__(self, hub: Hub, questions: Callable[[], Iterator[Question]]) -> None:
        self._hub, self._questions = hub, questions
        self._channels: list[Channel] = []
        self._listening: dict[str, asyncio.Task[None]] = {}
        self._faults: dict[str, str] = {}

    def with_buttons(self, channels: list[Channel]) -> list[Channel]:
        """The channels to use from now on. Tokens are added as a notice leaves, so none is ever stored."""
        self._stop()
        self._channels = [
            replace(each, send=partial(self._send, each)) if each.has_buttons else each for each in channels
        ]
        return self._channels

    def keep_listening(self) -> None:
        """Call it every second."""
        answerable = [each for each in self._channels if each.has_buttons]
        if not (answerable and any(self._questions())):
            self._stop()
            return
        for channel in answerable:
            assert channel.action
            if (inbox := channel.action.inbox or channel.key) not in self._listening:
                work = self._listen(channel.label, channel.action)
                self._listening[inbox] = self._hub.tasks.start(work, f"listening to {channel.label}")

    def problems(self) -> list[str]:
        return [
            f"answers cannot come back by way of {label.partition('. ')[2]}: {fault}"
            for label, fault in self._faults.items()
        ]

    async def _send(self, channel: Channel, notice: Notice) -> None:
        asking = notice["open"] or notice["stage"] in ("follow_up", "drill")
        question = next((each for each in self._questions() if each.id == notice["id"]), None)
        if question and asking and notice["stage"] != "acknowledged":
            tokens = {
                each: token_for(question.id, question.secret, channel.key, each) for each in question.answers
            }
            notice = notice | {"answers": [{"label": LABELS[each], "token": tokens[each]} for each in tokens]}
        await channel.send(notice)

    async def _on_answer(self, token: str) -> str:
        """Gives a few words for whoever pressed."""
        token = token.strip()[:100]
        for question in [each for each in self._questions() if each.id == token.partition(".")[0]]:
            for channel in self._channels:
                for answer in question.answers:
                    if matches(token, token_for(question.id, question.secret, channel.key, answer)):
                        question.settle(answer, channel)
                        # On disk, before the service is told that we have it.
                        await asyncio.shield(self._hub.store.flush())
                        return "Thank you."
        return "That has been answered already, or is over."

    async def _listen(self, label: str, action: Action) -> None:
        pauses, loop = pauses_s(1, LONGEST_PAUSE_S), asyncio.get_running_loop()
        while True:
            began_s, least_s = loop.time(), 0.0
            steady = loop.call_later(STEADY_S, self._faults.pop, label, None)
            try:
                await action.listen(self._on_answer)
            except ActionError as error:
                least_s = error.pause_s if isinstance(error, RateLimitedError) else 0.0
                if self._faults.get(label) != str(error):
                    log.warning("Answers cannot come back by way of %s: %s. Trying again", label, error)
                self._faults[label] = str(error)
            finally:
                steady.cancel()
            if loop.time() - began_s > STEADY_S:
                pauses = pauses_s(1, LONGEST_PAUSE_S)
            await asyncio.sleep(max(next(pauses), least_s))

    def _stop(self) -> None:
        for task in self._listening.values():
            task.cancel()
        self._listening.clear()
        self._faults.clear()
