"""Call a Home Assistant service through its REST interface."""

import json
import re
from typing import Self

from pydantic import Field, JsonValue, ValidationInfo, field_validator, model_validator

from wearable2mqtt.config.connections import HomeAssistantSettings
from wearable2mqtt.plugins.action import ActionError, ActionPlugin, ActionSettings, EventPayload
from wearable2mqtt.plugins.http import request_status, require_success
from wearable2mqtt.plugins.placeholders import fill_json

_DOTTED_NAME = re.compile(r"[a-z0-9_]+\.[a-z0-9_]+")


async def call_api(server: HomeAssistantSettings, method: str, path: str, body: str | None = None) -> int:
    if not (server.url and server.token):
        raise ActionError("set home_assistant.url and home_assistant.token")
    headers = {
        "Authorization": f"Bearer {server.token.get_secret_value()}",
        "Content-Type": "application/json",
    }
    status = await request_status(
        method, f"{server.url.get_secret_value().rstrip('/')}/api/{path}", body, headers
    )
    if status == 401:
        raise ActionError("Home Assistant refused the token; make a new long-lived one in your profile")
    return status


class ServiceCallSettings(ActionSettings):
    service: str
    entity_id: tuple[str, ...] = ()
    data: dict[str, JsonValue] = Field(default_factory=dict)

    @field_validator("service")
    @classmethod
    def _is_service(cls, service: str) -> str:
        if not _DOTTED_NAME.fullmatch(service.lower()):
            raise ValueError(f"{service!r} is not a service; write it like light.toggle")
        return service.lower()

    @model_validator(mode="after")
    def _server_is_set(self, info: ValidationInfo) -> Self:
        server = (info.context or {}).get("file", {}).get("home_assistant")
        if info.context and not (isinstance(server, dict) and server.get("url") and server.get("token")):
            raise ValueError("this plugin needs home_assistant.url and home_assistant.token; add them")
        return self

    @property
    def label(self) -> str:
        return f"home_assistant {self.service}"


class HomeAssistant(ActionPlugin[ServiceCallSettings]):
    settings_model = ServiceCallSettings

    async def verify(self) -> None:
        """A call on an entity that does not exist is answered as a success, so look each one up."""
        unknown = [
            entity_id
            for entity_id in self.settings.entity_id
            if _DOTTED_NAME.fullmatch(entity_id.lower())
            and await call_api(self.context.home_assistant, "GET", f"states/{entity_id.lower()}") == 404
        ]
        if unknown:
            raise ActionError(f"Home Assistant has no entity {', '.join(unknown)}")

    async def run(self, event: EventPayload) -> None:
        target = {"entity_id": list(self.settings.entity_id)} if self.settings.entity_id else {}
        body = json.dumps(fill_json(self.settings.data | target, event))
        path = f"services/{self.settings.service.replace('.', '/')}"
        status = await call_api(self.context.home_assistant, "POST", path, body)
        if status == 400:
            raise ActionError(f"Home Assistant has no service {self.settings.service}, or refused its data")
        require_success(status)
