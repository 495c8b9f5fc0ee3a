"""What the services have in common."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self
from urllib.parse import SplitResult

from wearable2mqtt.plugins.action import ActionError, AnswerListener, Memory, Urgency
from wearable2mqtt.plugins.http import Reply, require_success


@dataclass(frozen=True, kw_only=True)
class Push:
    title: str
    message: str
    urgency: Urgency | None = None
    """None for a rule's message, which goes at the address's own priority."""
    subject: str = ""
    """The same in every notice of one alert."""
    answers: Sequence[Mapping[str, str]] = ()
    """Each has a `label` and a `token`."""
    insists: bool = False
    """It is repeated until someone answers."""
    phone: str | None = None


class Service(ABC):
    schemes: ClassVar[tuple[str, ...]]
    options: ClassVar[frozenset[str]] = frozenset()
    """An address with any other is left to Apprise."""

    inbox: str
    """The same for entries whose answers come by one connection. It may hold a secret."""
    server: str
    daily_quota: int | None = None

    @classmethod
    @abstractmethod
    def of(cls, url: SplitResult, options: Mapping[str, str], server: str | None) -> Self | None:
        """None for a form of the address that is left to Apprise."""

    @abstractmethod
    async def send(self, push: Push, memory: Memory) -> None: ...

    @abstractmethod
    async def listen(self, on_answer: AnswerListener, memory: Memory) -> None:
        """Until cancelled, or until it fails."""


def document_of(reply: Reply) -> Any:
    require_success(reply.status, reply.retry_after_s)
    try:
        return json.loads(reply.body)
    except ValueError:
        raise ActionError("the server's answer is no JSON; check the address") from None


def shortened(text: str, most_bytes: int) -> str:
    data = text.encode(errors="replace")
    return data.decode() if len(data) <= most_bytes else data[: most_bytes - 3].decode(errors="ignore") + "…"
