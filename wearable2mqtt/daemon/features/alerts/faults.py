"""The daemon's own problems as alerts, so that they reach a person and not only the log."""

import re
from collections.abc import Callable

from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.features.alerts.alert import DAEMON_ID
from wearable2mqtt.daemon.features.alerts.emergencies import is_scheduled
from wearable2mqtt.daemon.features.alerts.ledger import Ledger

OVER_AFTER_S = 60.0
MAX_OPEN = 10


def _key(problem: str) -> str:
    """The same while only a number, or the reason after the colon, changes."""
    return re.sub(r"\d+", "", problem.partition(": ")[0])[:200]


class Faults:
    def __init__(self, hub: Hub, ledger: Ledger, level: Callable[[], int]) -> None:
        """`level` gives the step of the escalation up to which one must go to reach a channel that works."""
        self._hub, self._ledger, self._level = hub, ledger, level
        self._since_s: dict[str, float] = {}
        self._last_s: dict[str, float] = {}
        self._started_s = hub.clock.monotonic_s()

    def check(self) -> None:
        hub, now_s, settings = self._hub, self._hub.clock.monotonic_s(), self._hub.settings.alerts.fault
        found = hub.problems()
        if not hub.broker.connected:
            found = [each for each in found if "MQTT broker" not in each.partition(": ")[0]]
            found.append(f"the MQTT broker cannot be reached: {hub.broker.fault or 'no answer'}")
        problems = {_key(problem): problem for problem in found} if settings.enabled else {}
        self._since_s = {key: self._since_s.get(key, now_s) for key in problems}
        self._last_s |= dict.fromkeys(problems, now_s)
        told = {alert.device: alert for alert in self._ledger.of(DAEMON_ID)}
        for key, alert in told.items():
            if now_s - self._last_s.get(key, self._started_s) >= OVER_AFTER_S:
                self._ledger.close(alert, "this no longer shows")
            elif key in problems:
                self._ledger.widen(alert, self._level())
        self._last_s = {key: last_s for key, last_s in self._last_s.items() if key in told or key in problems}
        due = [key for key in problems if key not in told and now_s - self._since_s[key] >= settings.after]
        for key in due[: max(MAX_OPEN - len(told), 0)] if is_scheduled(settings, hub.clock) else ():
            name = f"wearable2mqtt {hub.settings.mqtt.hub or ''}".strip()
            alert = self._ledger.raise_(DAEMON_ID, name, "fault", problems[key], hub.clock.wall_s(), key)
            self._ledger.widen(alert, self._level())
