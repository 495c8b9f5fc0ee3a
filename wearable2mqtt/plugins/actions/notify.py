"""Send a message by ntfy, Telegram or Pushover, or through Apprise to e-mail, SMS and many more."""

import asyncio
import logging
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar
from urllib.parse import parse_qsl, urlsplit

from pydantic import Field, SecretStr, field_validator

from wearable2mqtt.config.fields import HttpUrl, Seconds
from wearable2mqtt.plugins.action import (
    ActionContext,
    ActionError,
    ActionPlugin,
    ActionSettings,
    AnswerListener,
    EventPayload,
    NotSentError,
    RateLimitedError,
    Urgency,
)
from wearable2mqtt.plugins.actions.services.ntfy import Ntfy
from wearable2mqtt.plugins.actions.services.pushover import Pushover
from wearable2mqtt.plugins.actions.services.service import Push, Service
from wearable2mqtt.plugins.actions.services.telegram import Telegram
from wearable2mqtt.plugins.http import DEFAULT_PAUSE_S
from wearable2mqtt.plugins.placeholders import fill_text

T = TypeVar("T")

_SERVICES: tuple[type[Service], ...] = (Ntfy, Telegram, Pushover)
_APPRISE_OPTIONS: dict[str, dict[Urgency, str]] = {
    "ntfy": {"emergency": "priority=max", "high": "priority=high", "quiet": "priority=low"},
    "pover": {"emergency": "priority=emergency", "high": "priority=high", "quiet": "priority=moderate"},
    "tgram": {"emergency": "silent=no", "quiet": "silent=yes"},
    "gotify": {"emergency": "priority=emergency", "high": "priority=high", "quiet": "priority=moderate"},
}
_NEVER_CONNECTED = re.compile(
    "Failed to establish a new connection|Failed to resolve|ConnectTimeoutError|CERTIFICATE_VERIFY_FAILED|"
    "Connection refused|is unreachable|No route to host|Name or service not known|failure in name resolution"
)


class NotifySettings(ActionSettings):
    url: SecretStr
    title: str | None = None
    message: str | None = None
    answer: bool = False
    server: HttpUrl | None = None
    """In place of the service's public one."""
    daily_quota: int | None = Field(default=None, ge=10)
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

    def own_service(self) -> Service | None:
        """None for an address that is left to Apprise."""
        try:
            url = urlsplit(self.url.get_secret_value())
        except ValueError:
            return None
        options = {key.lower(): value for key, value in parse_qsl(url.query)}
        server = self.server.get_secret_value().rstrip("/") if self.server else None
        known = (each for each in _SERVICES if url.scheme in each.schemes and options.keys() <= each.options)
        return next((each.of(url, options, server) for each in known if not url.fragment), None)

    def answer_inbox(self) -> str | None:
        service = self.own_service() if self.answer else None
        return service.inbox if service else None

    def quota(self) -> tuple[str, int] | None:
        service = self.own_service()
        quota = self.daily_quota or (service.daily_quota if service else None)
        return (service.server if service else self.label, quota) if quota else None

    def lasting_fault(self) -> str | None:
        if self.own_service():
            return None
        try:
            _service(self)
        except ActionError as error:
            return str(error)
        return None


def _service(settings: NotifySettings, urgency: Urgency | None = None) -> Any:
    import apprise

    if settings.server:
        raise ActionError("`server` needs a plain ntfy, Telegram or Pushover address, with one recipient")
    url = settings.url.get_secret_value()
    if urgency and (option := _APPRISE_OPTIONS.get(url.partition(":")[0].removesuffix("s"), {}).get(urgency)):
        url += f"{'&' if '?' in url else '?'}{option}"
    # Only its log says why it failed. Those lines may hold secrets, and so go no further.
    logging.getLogger("apprise").propagate = False
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    service = apprise.Apprise()
    if not service.add(url):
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

    def __init__(self, settings: NotifySettings, context: ActionContext) -> None:
        super().__init__(settings, context)
        self._own = settings.own_service()

    async def verify(self) -> None:
        if not self._own:
            await _in_own_thread(lambda: _service(self.settings))

    async def listen(self, on_answer: AnswerListener) -> None:
        assert self._own
        await self._own.listen(on_answer, self.context.memory)

    async def run(self, event: EventPayload) -> None:
        title = fill_text(self.settings.title or ("{title}" if "title" in event else "{wearer_name}"), event)
        fallback = "{message}" if "message" in event else "{type}: {event_type}"
        message = fill_text(self.settings.message or fallback, event)
        urgency = _urgency_of(event)
        if not self._own:
            tone = "failure" if event.get("open") else "info"
            await _in_own_thread(lambda: self._send(title, message, tone, urgency))
            return
        push = Push(
            title=title,
            message=message,
            urgency=urgency,
            subject=event["id"] if urgency else "",
            answers=event.get("answers", ()),
            insists=event.get("stage") in ("reminder", "escalated"),
            phone=event.get("phone"),
        )
        await self._own.send(push, self.context.memory)

    def _send(self, title: str, message: str, tone: str, urgency: Urgency | None) -> None:
        lines: list[str] = []
        # Declared as text, it is escaped for the services that take HTML or Markdown.
        if _service(self.settings, urgency).notify(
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
        if any(re.search(r"error=429\b", line) for line in lines):
            raise RateLimitedError("the service answered with status 429", DEFAULT_PAUSE_S)
        raise ActionError("the service did not take the message")


def _urgency_of(event: EventPayload) -> Urgency | None:
    """A notice that release 0.1.0 left waiting names none."""
    if event.get("type") != "alert" or "id" not in event:
        return None
    return event.get("urgency") or (
        "quiet" if not event.get("open") else "emergency" if event.get("latched") else "high"
    )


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
