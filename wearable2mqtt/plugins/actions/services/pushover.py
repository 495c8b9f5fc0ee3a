"""Pushover. An emergency repeats by itself until it is acknowledged, which its receipt then shows."""

import asyncio
import contextlib
import re
import time
from collections.abc import Mapping
from typing import Any, Self
from urllib.parse import SplitResult, unquote, urlencode

from wearable2mqtt.plugins.action import ActionError, AnswerListener, Memory
from wearable2mqtt.plugins.actions.services.service import Push, Service, document_of, shortened
from wearable2mqtt.plugins.http import request

PUBLIC_SERVER = "https://api.pushover.net"
DAILY_QUOTA = 300
"""A thirtieth of the 10,000 messages that a month allows."""
MAX_MESSAGE_BYTES, MAX_TITLE_BYTES = 1024, 250
RETRY_S, EXPIRE_S = 180, 9000
"""It gives up after 50 repeats."""
POLL_EVERY_S = 5.0
RECEIPT_KEPT_S = 7 * 86400
_BY_URGENCY = {"emergency": 2, "high": 1, "quiet": -1}
_BY_NAME = {"l": -2, "m": -1, "n": 0, "h": 1, "e": 2}


class Pushover(Service):
    """`memory["receipts"]` holds each emergency that is still out, by its subject."""

    schemes = ("pover",)
    options = frozenset({"priority", "sound"})
    daily_quota = DAILY_QUOTA

    def __init__(self, server: str, app_token: str, fields: dict[str, str], priority: int) -> None:
        self.server, self._app_token, self._fields, self._priority = server, app_token, fields, priority
        self.inbox = ""

    @classmethod
    def of(cls, url: SplitResult, options: Mapping[str, str], server: str | None) -> Self | None:
        keys, devices = (
            re.fullmatch(r"(\w+)@(\w+)", url.netloc),
            unquote(url.path).strip("/").replace("/", ","),
        )
        if not keys or not re.fullmatch(r"[\w,-]*", devices):
            return None
        written = options.get("priority", "0").lower()
        priority = int(written) if re.fullmatch(r"-?[012]", written) else _BY_NAME.get(written[:1], 0)
        fields = {"user": keys[1], "device": devices, "sound": options.get("sound", "")}
        return cls(
            server or PUBLIC_SERVER, keys[2], {key: text for key, text in fields.items() if text}, priority
        )

    async def send(self, push: Push, memory: Memory) -> None:
        receipts = memory.read().get("receipts", {})
        out = receipts.get(push.subject)
        token = push.answers[0]["token"] if push.answers else None
        rings = push.urgency == "emergency" or bool(
            token and push.insists
        )  # Only an emergency can be answered.
        priority = 2 if rings else _BY_URGENCY[push.urgency] if push.urgency else self._priority
        if (
            out
            and push.insists
            and rings
            and out["token"] == token
            and abs(time.time() - out["sent_at_s"]) < EXPIRE_S
        ):
            priority = 1  # The emergency is still repeating.
        elif out:
            with contextlib.suppress(ActionError):
                await self._post(f"receipts/{out['receipt']}/cancel.json")
            self._keep(memory, push.subject, None)
        text = {
            "title": shortened(push.title, MAX_TITLE_BYTES),
            "message": shortened(push.message, MAX_MESSAGE_BYTES),
        }
        repeats = {"retry": RETRY_S, "expire": EXPIRE_S} if priority == 2 else {}
        answer = await self._post("messages.json", **self._fields, **text, priority=priority, **repeats)
        if push.subject and re.fullmatch(r"\w+", receipt := str(answer.get("receipt", ""))):
            self._keep(memory, push.subject, {"receipt": receipt, "token": token, "sent_at_s": time.time()})

    async def listen(self, on_answer: AnswerListener, memory: Memory) -> None:
        while True:
            await asyncio.sleep(POLL_EVERY_S)
            for subject, out in memory.read().get("receipts", {}).items():
                if out["token"]:
                    url = f"{self.server}/1/receipts/{out['receipt']}.json?token={self._app_token}"
                    reply = await request("GET", url, within_s=30)
                    state = {"expired": 1} if reply.status == 404 else document_of(reply)
                    if state.get("acknowledged"):
                        await on_answer(out["token"])
                    if state.get("acknowledged") or state.get("expired"):
                        self._keep(memory, subject, None, only_for=out)

    def _keep(
        self, memory: Memory, subject: str, out: dict[str, Any] | None, only_for: object = None
    ) -> None:
        receipts = memory.read().get("receipts", {})
        if only_for in (None, receipts.get(subject)):
            fresh = {
                key: each
                for key, each in receipts.items()
                if time.time() - each["sent_at_s"] < RECEIPT_KEPT_S
            }
            memory.write({"receipts": {key: each for key, each in (fresh | {subject: out}).items() if each}})

    async def _post(self, path: str, **fields: object) -> Any:
        body = urlencode({"token": self._app_token, **fields})
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        reply = await request("POST", f"{self.server}/1/{path}", body, headers)
        if reply.status == 400:
            raise ActionError("Pushover refused it; check the user key and the application's token")
        return document_of(reply)
