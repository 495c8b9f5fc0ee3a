"""Telegram's Bot API and Pushover's API on loopback, written from their manuals, refusals included."""

import asyncio
import contextlib
import re
import secrets

from aiohttp import web

BOT, APP, USER = "123456:ABC-def_1", "a" * 30, "u" * 30


class Server:
    def __init__(self):
        self.messages, self.refuse_for_s = [], 0
        self._app = web.Application()

    async def __aenter__(self):
        self._runner = web.AppRunner(self._app, shutdown_timeout=0.1, handler_cancellation=True)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()


class Telegram(Server):
    """core.telegram.org/bots/api: sendMessage, getUpdates and answerCallbackQuery."""

    def __init__(self, chats):
        super().__init__()
        self.chats, self.updates, self.toasts, self.attempts_s = chats, [], [], []
        self.next_update_id, self.conflicts = 5000, 0
        self._polls, self._news = 0, asyncio.Event()
        self._app.router.add_post("/bot{token}/{method}", self._serve)

    def press(self, message, label):
        (button,) = (
            each
            for row in message["reply_markup"]["inline_keyboard"]
            for each in row
            if each["text"] == label
        )
        query = {
            "id": secrets.token_hex(4),
            "from": {"id": int(message["chat_id"])},
            "data": button["callback_data"],
        }
        self.updates.append({"update_id": self.next_update_id, "callback_query": query})
        self.next_update_id += 1
        self._news.set()

    def to(self, chat):
        return [each for each in self.messages if each["chat_id"] == chat]

    async def _serve(self, request):
        if request.match_info["token"] != BOT:
            return self._refusal(401, "Unauthorized")
        methods = {"sendMessage": self._send, "getUpdates": self._poll, "answerCallbackQuery": self._toast}
        result = await methods[request.match_info["method"]](await request.json())
        return (
            result if isinstance(result, web.Response) else web.json_response({"ok": True, "result": result})
        )

    def _refusal(self, status, description, **more):
        return web.json_response(
            {"ok": False, "error_code": status, "description": description, **more}, status=status
        )

    async def _send(self, message):
        self.attempts_s.append(asyncio.get_running_loop().time())
        if pause_s := self.refuse_for_s:
            self.refuse_for_s = 0
            return self._refusal(429, "Too Many Requests", parameters={"retry_after": pause_s})
        if str(message["chat_id"]) not in self.chats:
            return self._refusal(400, "Bad Request: chat not found")
        buttons = [each for row in message.get("reply_markup", {}).get("inline_keyboard", []) for each in row]
        if not 1 <= len(message["text"]) <= 4096 or any(
            len(each["callback_data"].encode()) > 64 for each in buttons
        ):
            return self._refusal(400, "Bad Request: BUTTON_DATA_INVALID")
        self.messages.append(message)
        return {"message_id": len(self.messages)}

    async def _poll(self, query):
        if self._polls:
            self.conflicts += 1
            return self._refusal(409, "Conflict: terminated by other getUpdates request")
        self.updates = [each for each in self.updates if each["update_id"] >= query.get("offset", 0)]
        self._polls += 1
        try:
            if not self.updates:
                self._news.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), query.get("timeout", 0))
        finally:
            self._polls -= 1
        return self.updates[:100]

    async def _toast(self, answer):
        self.toasts.append(answer["text"])
        return True


class Pushover(Server):
    """pushover.net/api and /api/receipts."""

    def __init__(self):
        super().__init__()
        self.receipts = {}
        self._app.router.add_post("/1/messages.json", self._send)
        self._app.router.add_get("/1/receipts/{receipt}.json", self._look)
        self._app.router.add_post("/1/receipts/{receipt}/cancel.json", self._cancel)

    def _refusal(self, status, field):
        return web.json_response(
            {field: "invalid", "errors": [f"{field} is invalid"], "status": 0}, status=status
        )

    async def _send(self, request):
        form = dict(await request.post())
        checks = {
            "token": form.get("token") == APP,
            "user": form.get("user") == USER,
            "message": 1 <= len(form.get("message", "")) <= 1024,
            "title": len(form.get("title", "")) <= 250,
            "priority": re.fullmatch("-?[012]", form.get("priority", "0")),
            "retry": form.get("priority") != "2" or int(form.get("retry", 0)) >= 30,
            "expire": form.get("priority") != "2" or 0 < int(form.get("expire", 0)) <= 10800,
        }
        if wrong := [field for field, right in checks.items() if not right]:
            return self._refusal(400, wrong[0])
        self.messages.append(form)
        if form.get("priority") != "2":
            return web.json_response({"status": 1})
        self.receipts[receipt := secrets.token_hex(15)] = {
            "acknowledged": 0,
            "expired": 0,
            "cancelled": False,
        }
        return web.json_response({"status": 1, "receipt": receipt})

    async def _look(self, request):
        if request.query.get("token") != APP:
            return self._refusal(400, "token")
        state = self.receipts.get(request.match_info["receipt"])
        return web.json_response({"status": 1, **state}) if state else self._refusal(404, "receipt")

    async def _cancel(self, request):
        if (await request.post()).get("token") != APP:
            return self._refusal(400, "token")
        self.receipts[request.match_info["receipt"]]["cancelled"] = True
        return web.json_response({"status": 1})
