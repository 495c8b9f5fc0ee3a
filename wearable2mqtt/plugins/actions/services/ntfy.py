"""ntfy. A button makes the phone publish its token to a second topic, which we listen to."""

import base64
import contextlib
import json
import re
from collections.abc import Mapping
from typing import Any, Self
from urllib.parse import SplitResult, unquote

from wearable2mqtt.plugins.action import AnswerListener, Memory, RateLimitedError
from wearable2mqtt.plugins.actions.services.service import Push, Service, document_of, shortened
from wearable2mqtt.plugins.http import request, stream_lines

PUBLIC_SERVER, PUBLIC_DAILY_QUOTA = "https://ntfy.sh", 250
ANSWERS_SUFFIX = "-answers"
MAX_TOPIC_CHARS, MAX_MESSAGE_BYTES, MAX_TITLE_BYTES = 64, 2500, 250
SILENT_AFTER_S = 120.0
"""The server sends a keep-alive every 45 s."""
BURST_PAUSE_S, QUOTA_PAUSE_S = 6.0, 600.0
_DAILY_QUOTA_CODE = b"42908"
_BY_URGENCY = {"emergency": 5, "high": 4, "quiet": 2}
_BY_NAME = {"ma": 5, "em": 5, "ur": 5, "hi": 4, "lo": 2, "mi": 1, "mo": 2} | {str(n): n for n in range(1, 6)}


class Ntfy(Service):
    schemes = ("ntfy", "ntfys")
    options = frozenset({"priority", "mode", "auth", "token"})

    def __init__(self, server: str, topic: str, headers: dict[str, str], priority: int) -> None:
        self.server, self._topic, self._headers, self._priority = server, topic, headers, priority
        self.inbox = f"{server}/{topic[: MAX_TOPIC_CHARS - len(ANSWERS_SUFFIX)]}{ANSWERS_SUFFIX}"
        self._since = "all"

    @classmethod
    def of(cls, url: SplitResult, options: Mapping[str, str], server: str | None) -> Self | None:
        host, path = url.netloc.rpartition("@")[2], url.path.strip("/")
        mode = options.get("mode", "private" if path else "cloud").lower()
        topic, public = path or host, not path or host.lower() == "ntfy.sh"
        if not re.fullmatch(r"[\w-]{1,64}", topic, re.ASCII) or (mode == "cloud" and not public):
            return None
        own = PUBLIC_SERVER if public else f"http{url.scheme.removeprefix('ntfy')}://{host}"
        user, password, headers = unquote(url.username or ""), unquote(url.password or ""), {}
        is_token = options.get("auth", "token" if user.startswith("tk_") and not password else "") == "token"
        if token := options.get("token") or (is_token and (password or user)):
            headers["Authorization"] = f"Bearer {token}"
        elif user:
            headers["Authorization"] = f"Basic {base64.b64encode(f'{user}:{password}'.encode()).decode()}"
        service = cls(server or own, topic, headers, _BY_NAME.get(options.get("priority", "")[:2].lower(), 3))
        service.daily_quota = PUBLIC_DAILY_QUOTA if public else None
        return service

    async def send(self, push: Push, memory: Memory) -> None:
        # Whoever reads the notice reads its buttons, so they carry no login.
        buttons: list[dict[str, Any]] = [
            {
                "action": "http",
                "label": each["label"],
                "url": self.inbox,
                "body": each["token"],
                "clear": True,
            }
            for each in push.answers
        ]
        if push.phone and len(number := re.sub(r"[^+0-9]", "", push.phone.replace("(0)", ""))) > 2:
            buttons.append({"action": "view", "label": "Call", "url": f"tel:{number}"})
        message = {
            "topic": self._topic,
            "title": shortened(push.title, MAX_TITLE_BYTES),
            "message": shortened(push.message, MAX_MESSAGE_BYTES),
            "priority": _BY_URGENCY[push.urgency] if push.urgency else self._priority,
            "actions": buttons,
        }
        reply = await request("POST", self.server, json.dumps(message, ensure_ascii=False), self._headers)
        if reply.status == 429 and _DAILY_QUOTA_CODE in reply.body:
            raise RateLimitedError("the server's daily quota is used up", QUOTA_PAUSE_S)
        document_of(reply._replace(retry_after_s=reply.retry_after_s or BURST_PAUSE_S))

    async def listen(self, on_answer: AnswerListener, memory: Memory) -> None:
        """From the start of the server's cache, so that an answer given while we were down counts."""
        url = f"{self.inbox}/json?since={self._since}"
        async with contextlib.aclosing(stream_lines(url, self._headers, SILENT_AFTER_S)) as lines:
            async for line in lines:
                with contextlib.suppress(ValueError, LookupError, TypeError):
                    if (entry := json.loads(line))["event"] == "message":
                        await on_answer(str(entry["message"]))
                        self._since = re.sub(r"\W", "", str(entry["id"]))
