"""The interface of action plugins, found through the entry-point group `wearable2mqtt.actions`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Protocol, TypeVar

from wearable2mqtt.config.plugins import ActionSettings as ActionSettings
from wearable2mqtt.errors import Wearable2MqttError

if TYPE_CHECKING:
    import logging

    from wearable2mqtt.config.connections import HomeAssistantSettings
    from wearable2mqtt.plugins.broker import Broker

EventPayload = Mapping[str, Any]
"""The event or alert as it goes to MQTT, with `wearer` and `wearer_name`."""
Urgency = Literal["emergency", "high", "quiet"]
AnswerListener = Callable[[str], Awaitable[str]]
"""Takes the token of a button that was pressed, and gives a few words for whoever pressed it."""


class ActionError(Wearable2MqttError):
    """The action failed, or may have. The message is logged, so it must hold no secret."""


class NotSentError(ActionError):
    """Nothing left this machine, so trying again cannot act twice."""


class RateLimitedError(NotSentError):
    """The service wants no further request for `pause_s`."""

    def __init__(self, message: str, pause_s: float) -> None:
        super().__init__(message)
        self.pause_s = pause_s


class Memory(Protocol):
    """One JSON document of an entry's own. An alert channel's outlives a restart."""

    def read(self) -> dict[str, Any]: ...

    def write(self, document: dict[str, Any]) -> None: ...


class _PassingMemory:
    def __init__(self) -> None:
        self._document: dict[str, Any] = {}

    def read(self) -> dict[str, Any]:
        return self._document

    def write(self, document: dict[str, Any]) -> None:
        self._document = document


@dataclass(frozen=True)
class ActionContext:
    log: logging.Logger
    broker: Broker
    home_assistant: HomeAssistantSettings
    memory: Memory = field(default_factory=_PassingMemory)


SettingsT = TypeVar("SettingsT", bound=ActionSettings)


class ActionPlugin(ABC, Generic[SettingsT]):
    """One entry under a rule's `do` or `alerts.notify`. Keep the module's imports light, for `check`."""

    settings_model: ClassVar[type[ActionSettings]]

    def __init__(self, settings: SettingsT, context: ActionContext) -> None:
        self.settings, self.context = settings, context

    async def verify(self) -> None:
        """At start-up, and without acting: raise ActionError if `run` is bound to fail."""

    async def listen(self, on_answer: AnswerListener) -> None:
        """With an `answer_inbox`: pass on the tokens of a notice's `answers`, until cancelled."""
        raise ActionError("this plugin cannot take answers")

    @abstractmethod
    async def run(self, event: EventPayload) -> None:
        """Act once, and raise unless it worked. It is cancelled after the entry's `timeout`."""
