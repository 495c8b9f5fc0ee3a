"""Logging a failure without flooding the log."""

import logging
import time

from wearable2mqtt.errors import Wearable2MqttError

log = logging.getLogger(__name__)

REPEAT_LOG_S = 600.0
_logged_s: dict[str, float] = {}


def log_failure(what: str, error: BaseException) -> None:
    """At most once in ten minutes for the same thing. Only the unexpected gets a traceback."""
    now_s = time.monotonic()
    if now_s - _logged_s.get(what, -REPEAT_LOG_S) >= REPEAT_LOG_S:
        _logged_s[what] = now_s
        expected = isinstance(error, Wearable2MqttError)
        log.error(
            "%s failed: %s", what, error if expected else repr(error), exc_info=None if expected else error
        )
