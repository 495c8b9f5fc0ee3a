"""Call a web address."""

from typing import Literal

from pydantic import Field, JsonValue, SecretStr

from wearable2mqtt.config.fields import HttpUrl
from wearable2mqtt.plugins.action import ActionPlugin, ActionSettings, EventPayload
from wearable2mqtt.plugins.http import request, require_success
from wearable2mqtt.plugins.placeholders import fill_body, fill_url


class WebhookSettings(ActionSettings):
    url: HttpUrl
    method: Literal["post", "put", "get"] = "post"
    headers: dict[str, SecretStr] = Field(default_factory=dict)
    body: JsonValue = None

    @property
    def label(self) -> str:
        authority = self.url.get_secret_value().replace("?", "/").replace("#", "/").split("/")[2]
        return f"webhook {authority.rpartition('@')[2]}"


class Webhook(ActionPlugin[WebhookSettings]):
    settings_model = WebhookSettings

    async def run(self, event: EventPayload) -> None:
        settings, body, headers = self.settings, None, {}
        if settings.method != "get":
            body, is_json = fill_body(settings.body, event)
            headers["Content-Type"] = "application/json" if is_json else "text/plain; charset=utf-8"
        headers |= {name.title(): value.get_secret_value() for name, value in settings.headers.items()}
        url = fill_url(settings.url.get_secret_value(), event)
        reply = await request(settings.method.upper(), url, body, headers, reads=False)
        require_success(reply.status, reply.retry_after_s)
