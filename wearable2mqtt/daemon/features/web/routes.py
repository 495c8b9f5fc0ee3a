"""The page's files, and what its scripts may ask."""

import asyncio
import json
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.web import nights
from wearable2mqtt.daemon.features.web.guards import LOG_IN_PATH
from wearable2mqtt.daemon.features.web.live import Live
from wearable2mqtt.daemon.features.web.sessions import COOKIE, SESSION_S, Sessions
from wearable2mqtt.errors import InputError
from wearable2mqtt.version import __version__

STATIC = Path(__file__).with_name("static")
NIGHT_STYLE = Path(__file__).parents[2] / "report" / "templates" / "night.css"
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Routes:
    def __init__(self, hub: Hub, sessions: Sessions, live: Live) -> None:
        self._hub, self._sessions, self._live = hub, sessions, live

    def table(self) -> list[web.RouteDef]:
        files = [path for path in (*STATIC.iterdir(), NIGHT_STYLE) if path.suffix in _CONTENT_TYPES]
        return [
            web.get("/", _serving(STATIC / "index.html")),
            *(web.get(f"/static/{path.name}", _serving(path)) for path in files),
            web.post(LOG_IN_PATH, self._log_in),
            web.post("/api/logout", self._log_out),
            web.get("/api/session", self._session),
            web.get("/api/live", self._watch),
            web.get("/api/events", self._events),
            web.get("/api/alerts", self._alerts),
            web.get("/api/wearers/{wearer}/nights", self._nights),
            web.get(r"/api/wearers/{wearer}/nights/{in_bed_s:[0-9]{1,12}}", self._night),
            web.post("/api/wearers/{wearer}/command", self._command),
        ]

    async def _log_in(self, request: web.Request) -> web.Response:
        if not isinstance(password := (await _json_object(request)).get("password"), str):
            raise InputError("give the password as text")
        token = self._sessions.log_in(password, request.remote)
        response = web.json_response({})
        behind_tls = request.headers.get("Origin", "").startswith("https:")
        response.set_cookie(
            COOKIE, token, max_age=SESSION_S, httponly=True, samesite="Strict", secure=behind_tls
        )
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        await _json_object(request)
        self._sessions.log_out(request.cookies.get(COOKIE))
        response = web.json_response({})
        response.del_cookie(COOKIE)
        return response

    async def _session(self, request: web.Request) -> web.Response:
        return web.json_response({"has_password": self._sessions.required, "version": __version__})

    async def _watch(self, request: web.Request) -> web.StreamResponse:
        token = request.cookies.get(COOKIE)
        return await self._live.serve(request, lambda: self._sessions.admits(token))

    async def _events(self, request: web.Request) -> web.Response:
        return web.json_response(list(reversed(self._hub.recent)))

    async def _alerts(self, request: web.Request) -> web.Response:
        return web.json_response(await self._hub.store.history("alerts"))

    async def _nights(self, request: web.Request) -> web.Response:
        stored = await nights.stored(self._hub, self._wearer(request))
        return web.json_response(nights.two_weeks(stored, self._hub.clock))

    async def _night(self, request: web.Request) -> web.Response:
        for night in await nights.stored(self._hub, self._wearer(request)):
            if round(night.in_bed_s) == int(request.match_info["in_bed_s"]):
                html = await asyncio.to_thread(nights.as_html, night, self._hub.clock)
                return web.Response(text=html, content_type="text/html")
        raise web.HTTPNotFound(text="That night is not stored.")

    async def _command(self, request: web.Request) -> web.Response:
        command = await _json_object(request)
        return web.json_response(await self._hub.commands.run(self._wearer(request), command))

    def _wearer(self, request: web.Request) -> Wearer:
        return self._hub.wearer(request.match_info["wearer"])


def _serving(path: Path) -> Handler:
    # Read once, so that an upgrade cannot put new scripts before a daemon that is still the old one.
    body = path.read_bytes()

    async def serve(request: web.Request) -> web.Response:
        return web.Response(body=body, content_type=_CONTENT_TYPES[path.suffix], charset="utf-8")

    return serve


async def _json_object(request: web.Request) -> dict[str, Any]:
    # Another site's form cannot send this type.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send application/json.")
    try:
        body = json.loads(await request.read())
    except (ValueError, RecursionError, web.RequestPayloadError):
        body = None
    if not isinstance(body, dict):
        raise InputError("send a JSON object")
    return body
