"""The listening socket and its connections, which are bounded in number and never waited for."""

import asyncio
import logging
import socket

from aiohttp import web

from wearable2mqtt.daemon.core.commands import MAX_COMMAND_BYTES
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.features.web.guards import Guards, add_security_headers
from wearable2mqtt.daemon.features.web.live import Live
from wearable2mqtt.daemon.features.web.routes import Routes
from wearable2mqtt.daemon.features.web.sessions import Sessions

MAX_PLAIN_CONNECTIONS = 64
KEEPALIVE_S = 30.0
SHUTDOWN_S = 0.2
_EVERY_ADDRESS = ("", "0.0.0.0", "::")

# aiohttp would log a traceback for each malformed request. The guards log our own failures.
_protocol_log = logging.getLogger(f"{__name__}.protocol")
_protocol_log.setLevel(logging.CRITICAL)


class Server:
    def __init__(self, hub: Hub) -> None:
        self._settings = hub.settings.web
        self.sessions = sessions = Sessions(hub)
        self.live = Live(hub)
        app = web.Application(
            middlewares=[Guards(self._settings, sessions).check], client_max_size=MAX_COMMAND_BYTES
        )
        app.add_routes(Routes(hub, sessions, self.live).table())
        app.on_response_prepare.append(add_security_headers)
        self._runner = web.AppRunner(
            app,
            access_log=None,
            logger=_protocol_log,
            auto_decompress=False,
            keepalive_timeout=KEEPALIVE_S,
            shutdown_timeout=SHUTDOWN_S,
        )
        self._listener: asyncio.Server | None = None

    async def listen(self) -> str:
        """Returns the page's address."""
        if not self._runner.server:
            await self._runner.setup()
        host = self._settings.host
        self._listener = await asyncio.get_running_loop().create_server(
            self._accept, host, self._settings.port
        )
        name = socket.gethostname() if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        return f"http://{name}:{self._listener.sockets[0].getsockname()[1]}/"

    async def close(self) -> None:
        if self._listener:
            self._listener.close()
        for transport in self._transports():
            transport.abort()
        await self._runner.cleanup()

    def _accept(self) -> asyncio.Protocol:
        """The oldest make room, so that idle connections cannot lock a caregiver out."""
        watching = self.live.transports()
        plain = [transport for transport in self._transports() if transport not in watching]
        for transport in plain[:-MAX_PLAIN_CONNECTIONS]:
            transport.abort()
        assert self._runner.server
        return self._runner.server()

    def _transports(self) -> list[asyncio.Transport]:
        connections = self._runner.server.connections if self._runner.server else ()
        return [connection.transport for connection in connections if connection.transport]
