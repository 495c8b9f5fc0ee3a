"""Telling the outside that the pipelines are alive: systemd's watchdog, and a heartbeat address."""

import asyncio
import contextlib
import logging
import os
import socket

from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.plugins.action import ActionError
from wearable2mqtt.plugins.http import request_status, require_success
from wearable2mqtt.plugins.waiting import wait_for_flag

log = logging.getLogger(__name__)

MAX_LAG_S = 90.0
"""Longer than the minute that a pipeline waits between steps in a long silence."""
MAX_FAILING_S = 300.0
HEARTBEAT_TIMEOUT_S = 20.0


def notify_systemd(message: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, contextlib.suppress(OSError):
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


def pipelines_alive(hub: Hub) -> bool:
    return all(
        wearer.timeline.now_s() - wearer.body.now_s < MAX_LAG_S + wearer.latency_s
        and max(wearer.failing_detectors().values(), default=0.0) < MAX_FAILING_S
        for wearer in hub.wearers.values()
    )


class Watchdog(Feature):
    async def run(self) -> None:
        period = os.environ.get("WATCHDOG_USEC", "")
        if not period.isdecimal() or os.environ.get("WATCHDOG_PID", str(os.getpid())) != str(os.getpid()):
            return
        while True:
            if pipelines_alive(self.hub):
                notify_systemd("WATCHDOG=1")
            await asyncio.sleep(int(period) / 4e6)


class Heartbeat(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._changed = asyncio.Event()

    def apply(self) -> None:
        self._changed.set()

    async def run(self) -> None:
        fault = None
        while True:
            settings = self.hub.settings.alerts.heartbeat
            try:
                if settings and pipelines_alive(self.hub) and self.hub.can_alert():
                    async with asyncio.timeout(HEARTBEAT_TIMEOUT_S):
                        require_success(await request_status("GET", settings.url.get_secret_value()))
                    fault = None
            except (ActionError, TimeoutError) as error:
                if fault is None:
                    log.warning("The heartbeat did not get through: %s", str(error) or "no answer")
                fault = error
            await wait_for_flag(self._changed, settings.every if settings else None)
