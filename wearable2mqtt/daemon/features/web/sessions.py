"""Logging in. Sessions outlive a restart, so that a tablet on the wall comes back by itself."""

import hmac
import logging
import math
import secrets
from collections import deque

from aiohttp import web

from wearable2mqtt.daemon.core.hub import Hub

log = logging.getLogger(__name__)

COOKIE = "wearable2mqtt_session"
COLLECTION = "web_sessions"
SESSION_S = 30 * 86400
MAX_SESSIONS = 50
FAILURE_WINDOW_S = 300.0
MAX_FAILURES_PER_ADDRESS, MAX_FAILURES = 5, 30


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


class Sessions:
    def __init__(self, hub: Hub) -> None:
        self._hub, self._store = hub, hub.store
        password = hub.settings.web.password
        self._password = _bytes(password.get_secret_value() if password else "")
        self._failures: deque[tuple[float, str | None]] = deque(maxlen=MAX_FAILURES)

    @property
    def required(self) -> bool:
        return bool(self._password)

    def admits(self, token: str | None) -> bool:
        if not self.required:
            return True
        began_s = self._store.get(COLLECTION, self._key(token))
        return began_s is not None and self._hub.clock.since_s(began_s) < SESSION_S

    def log_in(self, password: str, address: str | None) -> str:
        """Returns the new session's token."""
        if (wait_s := math.ceil(self._locked_for_s(address))) > 0:
            raise web.HTTPTooManyRequests(
                text=f"Too many wrong passwords. Try again in {math.ceil(wait_s / 60)} min.",
                headers={"Retry-After": str(wait_s)},
            )
        if not (self.required and hmac.compare_digest(_bytes(password), self._password)):
            self._failures.append((self._hub.clock.monotonic_s(), address))
            log.warning("A wrong password for the page came from %s", address)
            raise web.HTTPUnauthorized(text="That is not the password.")
        began_s = self._store.all(COLLECTION)
        for key in sorted(began_s, key=began_s.__getitem__)[: 1 - MAX_SESSIONS]:
            self._store.delete(COLLECTION, key)
        token = secrets.token_urlsafe(32)
        self._store.put(COLLECTION, self._key(token), self._hub.clock.wall_s())
        self._hub.save_soon()
        return token

    def log_out(self, token: str | None) -> None:
        self._store.delete(COLLECTION, self._key(token))
        self._hub.save_soon()

    def forget_expired(self) -> None:
        for key, began_s in self._store.all(COLLECTION).items():
            if self._hub.clock.since_s(began_s) >= SESSION_S:
                self._store.delete(COLLECTION, key)

    def _key(self, token: str | None) -> str:
        """Gives away neither the token nor the password, and a new password ends every session."""
        return hmac.new(_bytes(token or ""), self._password, "sha256").hexdigest()

    def _locked_for_s(self, address: str | None) -> float:
        everyone_s = [time_s for time_s, _ in self._failures]
        own_s = [time_s for time_s, source in self._failures if source == address]
        limits = ((everyone_s, MAX_FAILURES), (own_s, MAX_FAILURES_PER_ADDRESS))
        ends_s = [times_s[-limit] + FAILURE_WINDOW_S for times_s, limit in limits if len(times_s) >= limit]
        return max(ends_s) - self._hub.clock.monotonic_s() if ends_s else 0.0
