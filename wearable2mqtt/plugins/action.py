"""The interface of action plugins, found through the entry-point group `wearable2mqtt.actions`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from wearable2mqtt.config.plugins import ActionSettings as ActionSettings
from wearable2mqtt.errors import Wearable2MqttError

if TYPE_CHECKING:
    import logging

    from wearable2mqtt.config.connections import HomeAssistantSettings
    from wearable2mqtt.plugins.broker import Broker

EventPayload = Mapping[str, Any]
"""The event or alert as it goes to MQTT, with `wearer` and `wearer_name`."""


class ActionError(Wearable2MqttError):
    """The action failed, or may have. The message is logged, so it must hold no secret."""


class NotSentError(ActionError):
    """Nothing left this machine, so trying again cannot act twice."""


@dataclass(frozen=True)
class ActionContext:
    log: logging.Logger
    broker: Broker
    home_assistant: HomeAssistantSettings


SettingsT = TypeVar("SettingsT", bound=ActionSettings)


class ActionPlugin(ABC, Generic[SettingsT]):
    """One entry under a rule's `do` or `alerts.notify`. Keep the module's imports light, for `check`."""

    settings_model: ClassVar[type[ActionSettings]]

    def __init__(self, settings: SettingsT, context: ActionContext) -> None:
        self.settings, self.context = settings, context

    async def verify(self) -> None:
        """At start-up, and without acting: raise ActionError if `run` is bound to fail."""

    @abstractmethod
    async def run(self, event: EventPayload) -> None:
        """Act once, and raise unless it worked. It is cancelled after the entry's `timeout`."""
