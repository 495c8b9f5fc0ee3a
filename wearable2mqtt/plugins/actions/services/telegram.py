"""Telegram. A press on a button comes back to the bot, which we poll."""

import contextlib
import json
import re
from collections.abc import Mapping
from typing import Any, Self
from urllib.parse import SplitResult, unquote

from wearable2mqtt.plugins.action import ActionError, AnswerListener, Memory
from wearable2mqtt.plugins.actions.services.service import Push, Service, document_of, shortened
from wearable2mqtt.plugins.http import request

PUBLIC_SERVER = "https://api.telegram.org"
MAX_MESSAGE_BYTES = 4000
LONG_POLL_S, PATIENCE_S = 50, 20.0
_REASONS = {
    400: "Telegram does not know this chat; check its id",
    401: "Telegram refused the bot's token",
    403: "this person has blocked the bot, or has yet to send it /start",
    409: "another program, or a webhook, takes this bot's updates; give wearable2mqtt a bot of its own",
}


class Telegram(Service):
    schemes = ("tgram",)

    def __init__(self, server: str, bot_token: str, chat: str) -> None:
        self.server, self.inbox, self._chat = server, f"{server}/bot{bot_token}", chat

    @classmethod
    def of(cls, url: SplitResult, options: Mapping[str, str], server: str | None) -> Self | None:
        bot, chat = re.fullmatch(r"(?:bot)?(\d+:[\w-]+)", unquote(url.netloc)), unquote(url.path.strip("/"))
        return (
            cls(server or PUBLIC_SERVER, bot[1], chat) if bot and re.fullmatch(r"-?\d+|@\w+", chat) else None
        )

    async def send(self, push: Push, memory: Memory) -> None:
        """As plain text, so that nothing in it is markup."""
        text = shortened(f"{push.title}\n{push.message}", MAX_MESSAGE_BYTES)
        buttons = [{"text": each["label"], "callback_data": each["token"]} for each in push.answers]
        more = {"reply_markup": {"inline_keyboard": [buttons]}} if buttons else {}
        await self._call(
            "sendMessage", chat_id=self._chat, text=text, disable_notification=push.urgency == "quiet", **more
        )

    async def listen(self, on_answer: AnswerListener, memory: Memory) -> None:
        """An offset is sent only to confirm what came: after a quiet week, ids may begin lower."""
        confirmed: dict[str, int] = {}
        while True:
            updates = await self._call(
                "getUpdates", timeout=LONG_POLL_S, allowed_updates=["callback_query"], **confirmed
            )
            for press in (each["callback_query"] for each in updates if "callback_query" in each):
                words = await on_answer(str(press.get("data")))
                with contextlib.suppress(ActionError):  # A press of some time ago cannot be answered.
                    await self._call("answerCallbackQuery", callback_query_id=press["id"], text=words)
            confirmed = {"offset": max(each["update_id"] for each in updates) + 1} if updates else {}

    async def _call(self, method: str, **arguments: Any) -> Any:
        headers, within_s = {"Content-Type": "application/json"}, LONG_POLL_S + PATIENCE_S
        reply = await request(
            "POST", f"{self.inbox}/{method}", json.dumps(arguments), headers, within_s=within_s
        )
        if reply.status in _REASONS:
            raise ActionError(_REASONS[reply.status])
        if pause := re.search(rb'"retry_after"\s*:\s*(\d+)', reply.body) if reply.status == 429 else None:
            reply = reply._replace(retry_after_s=float(pause[1]))
        return document_of(reply)["result"]
