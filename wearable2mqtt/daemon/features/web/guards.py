"""What every request must pass, and what every response carries."""

import ipaddress
import socket
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from wearable2mqtt.config.connections import WebSettings
from wearable2mqtt.daemon.features.web.sessions import COOKIE, Sessions
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.errors import Wearable2MqttError

LOG_IN_PATH = "/api/login"

_SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Server": "wearable2mqtt",
}


async def add_security_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SECURITY_HEADERS)


def _host_name(address: str) -> str:
    """Without scheme, port or brackets; empty if it is malformed."""
    try:
        return (urlsplit(address if "://" in address else f"//{address}").hostname or "").rstrip(".")
    except ValueError:
        return ""


class Guards:
    def __init__(self, settings: WebSettings, sessions: Sessions) -> None:
        self._on_loopback, self._sessions = settings.on_loopback, sessions
        names = ["localhost", settings.host, *settings.allowed_hosts]
        if not settings.on_loopback:
            machine = socket.gethostname()
            names += [machine, f"{machine}.local"]
        self._names = set(filter(None, map(_host_name, names)))

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._admit(request)
        try:
            return await handler(request)
        except Wearable2MqttError as error:
            raise web.HTTPBadRequest(text=str(error).encode(errors="replace").decode()) from None
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            log_failure("a request to the page", error)
            raise web.HTTPInternalServerError(text="That failed; the daemon's log says why.") from None

    def _admit(self, request: web.Request) -> None:
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(_host_name(host)):
            raise web.HTTPForbidden(text="The page is not served by this name. Add it to web.allowed_hosts.")
        if request.headers.get("Origin", f"http://{host}") not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="The request came from another site.")
        private = request.path.startswith("/api/") and request.path != LOG_IN_PATH
        if private and not self._sessions.admits(request.cookies.get(COOKIE)):
            raise web.HTTPUnauthorized(text="Log in first.")

    def _is_ours(self, name: str) -> bool:
        """A foreign site can point its own name at this machine, but cannot take on a bare address."""
        if name in self._names:
            return True
        try:
            return ipaddress.ip_address(name).is_loopback or not self._on_loopback
        except ValueError:
            return False
