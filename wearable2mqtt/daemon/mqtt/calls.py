"""What has been asked of the broker and not yet answered, and what the answers say about delay."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass

PROMPT_S = 0.25


@dataclass(kw_only=True, slots=True)
class Call:
    topic: str
    size_bytes: int = 0
    perishable: bool = False
    """It must not be acted on late, as by a frozen broker that thaws."""
    is_probe: bool = False
    outcome: asyncio.Future[ConnectionError | None] | None = None
    sent_s: float = 0.0
    floor_s: float = -math.inf
    """When the newest call that had been answered by then was sent."""
    queued: bool = False
    """An overdue call was ahead of it."""


class Calls:
    """An answer shows that the broker has passed on whatever it had been sent before the call.

    A slow one shows less: a thawing broker reads its clients in any order.
    """

    def __init__(self, monotonic_s: Callable[[], float]) -> None:
        self.waiting: dict[int, Call] = {}
        self._monotonic_s, self._answered_s = monotonic_s, -math.inf

    def add(self, call_id: int, call: Call) -> None:
        call.sent_s, call.floor_s = self._monotonic_s(), self._answered_s
        oldest = next(iter(self.waiting.values()), call)
        call.queued = call.sent_s - oldest.sent_s > PROMPT_S
        self.waiting[call_id] = call

    def answered(self, call: Call) -> float:
        """Gives the moment before which no message that is still to come was sent."""
        self._answered_s = max(self._answered_s, call.sent_s)
        prompt = self._monotonic_s() - call.sent_s <= PROMPT_S and not call.queued
        return call.sent_s if prompt else call.floor_s

    def abandon(self) -> None:
        for call in self.waiting.values():
            if call.outcome and not call.outcome.done():
                call.outcome.set_result(ConnectionError("the broker did not confirm the message"))
        self.waiting.clear()
        self._answered_s = -math.inf
