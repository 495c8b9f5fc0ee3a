"""Send a message through Apprise: ntfy, Telegram, Pushover, e-mail, SMS and many more."""

import asyncio
import logging
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from pydantic import Field, SecretStr, field_validator

from wearable2mqtt.config.fields import Seconds
from wearable2mqtt.plugins.action import ActionError, ActionPlugin, ActionSettings, EventPayload, NotSentError
from wearable2mqtt.plugins.placeholders import fill_text

T = TypeVar("T")

_NEVER_CONNECTED = re.compile(
    "Failed to establish a new connection|Failed to resolve|ConnectTimeoutError|CERTIFICATE_VERIFY_FAILED|"
    "Connection refused|is unreachable|No route to host|Name or service not known|failure in name resolution"
)


class NotifySettings(ActionSettings):
    url: SecretStr
    title: str | None = None
    message: str | None = None
    timeout: Seconds = Field(default=30.0, ge=0.1)

    @field_validator("url")
    @classmethod
    def _has_scheme(cls, url: SecretStr) -> SecretStr:
        if not re.match(r"\w+://.", url.get_secret_value()):
            raise ValueError("not an Apprise address; write it like ntfys://ntfy.sh/your-topic")
        if re.search(r"[,\s]\s*\w+://", url.get_secret_value()):
            raise ValueError("give each address its own entry, so that each is retried on its own")
        return url

    @property
    def label(self) -> str:
        return f"notify {self.url.get_secret_value().partition(':')[0]}"

    def lasting_fault(self) -> str | None:
        try:
            _service(self)
        except ActionError as error:
            return str(error)
        return None


def _service(settings: NotifySettings) -> Any:
    import apprise

    # Only its log says why it failed. Those lines may hold secrets, and so go no further.
    logging.getLogger("apprise").propagate = False
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    service = apprise.Apprise()
    if not service.add(url := settings.url.get_secret_value()):
        raise ActionError(
            "Apprise does not accept this address; compare it with that service's format, "
            "or use the webhook plugin for a plain web address"
        )
    if not re.search(r"[?&]rto=", url):
        # Apprise would give up after 4 s, and a slower server would be told again and again.
        service[0].socket_read_timeout = settings.timeout
    return service


class Notify(ActionPlugin[NotifySettings]):
    settings_model = NotifySettings

    async def verify(self) -> None:
        await _in_own_thread(lambda: _service(self.settings))

    async def run(self, event: EventPayload) -> None:
        title = fill_text(self.settings.title or ("{title}" if "title" in event else "{wearer_name}"), event)
        fallback = "{message}" if "message" in event else "{type}: {event_type}"
        message = fill_text(self.settings.message or fallback, event)
        tone = "failure" if event.get("open") else "info"
        await _in_own_thread(lambda: self._send(title, message, tone))

    def _send(self, title: str, message: str, tone: str) -> None:
        lines: list[str] = []
        # Declared as text, it is escaped for the services that take HTML or Markdown.
        if _service(self.settings).notify(
            title=title,
            body=message,
            notify_type=tone,
            body_format="text",
            log_callback=lambda entry, _: lines.append(entry.message),
            log_level=logging.DEBUG,
        ):
            return
        if any(map(_NEVER_CONNECTED.search, lines)):
            raise NotSentError("the service cannot be reached")
        raise ActionError("the service did not take the message")


def _in_own_thread(work: Callable[[], T]) -> asyncio.Future[T]:
    """Not a pool's thread: a stuck service must hold up neither the other channels nor the exit."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="notify", daemon=True).start()
    return asyncio.wrap_future(outcome)
