"""Frames of the present state, over a WebSocket.

A page asks for each frame, and a frame is complete in itself. So nothing queues up for a slow page, and
with no page open nothing is computed.
"""

import asyncio
import contextlib
import json
from collections.abc import Callable
from dataclasses import dataclass

from aiohttp import web

from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.features.web.frames import Frames
from wearable2mqtt.plugins.waiting import wait_for_flag

MAX_VIEWERS = 32
SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 0.2, 0.8
SILENT_VIEWER_S = 30.0
MAX_WISH_BYTES = 64
_WISHES = ("state", "traces")


@dataclass(eq=False)
class Viewer:
    socket: web.WebSocketResponse
    transport: asyncio.Transport
    wish: str | None = None
    sending: bool = False

    async def send(self, frame: str) -> None:
        with contextlib.suppress(ConnectionError):
            await self.socket.send_str(frame)
        self.sending = False


class Live:
    def __init__(self, hub: Hub) -> None:
        self._hub, self._frames = hub, Frames(hub)
        self._viewers: set[Viewer] = set()
        self._changed = asyncio.Event()
        hub.stepped.connect(self._wake)
        hub.announced.connect(self._wake)

    def transports(self) -> set[asyncio.Transport]:
        return {viewer.transport for viewer in self._viewers}

    async def serve(self, request: web.Request, is_admitted: Callable[[], bool]) -> web.StreamResponse:
        if len(self._viewers) >= MAX_VIEWERS or request.transport is None:
            raise web.HTTPServiceUnavailable(text=f"{MAX_VIEWERS} pages are open already.")
        socket = web.WebSocketResponse(
            compress=False, max_msg_size=MAX_WISH_BYTES, receive_timeout=SILENT_VIEWER_S
        )
        self._viewers.add(viewer := Viewer(socket, request.transport))
        try:
            await socket.prepare(request)
            self._wake()
            with contextlib.suppress(TimeoutError):
                async for message in socket:
                    if message.data not in _WISHES or not is_admitted():
                        break
                    viewer.wish = message.data
            viewer.transport.abort()
        finally:
            self._viewers.discard(viewer)
        return socket

    async def run(self) -> None:
        while True:
            await wait_for_flag(self._changed, LONGEST_PAUSE_S if self._viewers else None)
            await self._send_frames()
            await asyncio.sleep(SHORTEST_PAUSE_S)

    def _wake(self, *_: object) -> None:
        if self._viewers:
            self._changed.set()

    async def _send_frames(self) -> None:
        ready = [viewer for viewer in self._viewers if viewer.wish and not viewer.sending]
        if not ready:
            return
        frame = await self._frames.state()
        texts = {"state": json.dumps(frame)}
        if any(viewer.wish == "traces" for viewer in ready):
            texts["traces"] = json.dumps(frame | {"traces": self._frames.traces()}, separators=(",", ":"))
        for viewer in ready:
            self._hub.tasks.start(viewer.send(texts[viewer.wish or "state"]), "sending to a page")
            viewer.wish, viewer.sending = None, True
