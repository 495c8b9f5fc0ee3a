"""The page, as a feature of the daemon. Nothing that goes wrong here stops the monitoring."""

from __future__ import annotations

import asyncio
import logging
from typing import TYPE_CHECKING

from wearable2mqtt.daemon.core.feature import Feature

if TYPE_CHECKING:
    from wearable2mqtt.daemon.features.web.server import Server

log = logging.getLogger(__name__)

RETRY_LISTEN_S = 30.0


class Web(Feature):
    url: str | None = None
    """Where the page is served; None if it is not."""
    _server: Server | None = None

    async def start(self) -> None:
        if not (settings := self.hub.settings.web).enabled:
            return
        from wearable2mqtt.daemon.features.web.server import Server

        self._server = Server(self.hub)
        if error := await self._listen(self._server):
            log.error(
                "The page cannot listen on %s port %d: %s. Monitoring goes on, and the port is tried again; "
                "web.host and web.port choose another",
                settings.host,
                settings.port,
                error,
            )

    async def run(self) -> None:
        if self._server:
            while not self.url:
                await asyncio.sleep(RETRY_LISTEN_S)
                await self._listen(self._server)
            await self._server.live.run()

    def save(self) -> None:
        if self._server:
            self._server.sessions.forget_expired()

    async def close(self) -> None:
        if self._server:
            await self._server.close()

    async def _listen(self, server: Server) -> Exception | None:
        try:
            self.url = await server.listen()
        except (OSError, ValueError) as error:
            return error
        log.info("The page is at %s", self.url)
        return None
