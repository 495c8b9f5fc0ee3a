"""The checks of `doctor` on what the daemon talks to, and on the daemon itself."""

import asyncio
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from wearable2mqtt.cli.setup.broker import BrokerError, place, read_retained
from wearable2mqtt.cli.setup.doctor.findings import Finding, Level
from wearable2mqtt.cli.setup.installation import SERVICE, is_installed, start_command
from wearable2mqtt.config.connections import HomeAssistantSettings, MqttSettings
from wearable2mqtt.config.proxies import ProxySettings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.bluetooth import bluez
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.action import ActionError
from wearable2mqtt.plugins.http import request_status

HTTP_TIMEOUT_S = 10.0
NOT_HEARD_FIX = "wear it, charge it, bring it near, and disconnect it from any phone"
_HOME_ASSISTANT = "Home Assistant"


def check_adapter(wanted: str | None) -> Iterator[Finding]:
    health = asyncio.run(bluez.check_adapter(wanted))
    if health.problem:
        yield Finding("FAIL", "Bluetooth", health.problem, health.fix)
    else:
        yield Finding(
            "ok", "Bluetooth", f"{health.name} ({health.address}) is on; links: {len(health.connected)}"
        )


def check_own_adapter(settings: Settings) -> Iterator[Finding]:
    is_optional = settings.proxies and not settings.bluetooth.adapter
    for finding in check_adapter(settings.bluetooth.adapter):
        yield finding._replace(level="note") if is_optional and finding.level == "FAIL" else finding


def check_proxies(proxies: Sequence[ProxySettings]) -> Iterator[Finding]:
    """By logging in only, which takes a proxy from nobody."""
    if not proxies:
        return
    from wearable2mqtt.daemon.bluetooth.proxy.connection import examine

    async def examine_all() -> list[str | None]:
        return await asyncio.gather(
            *(examine(each.host, each.port, each.key.get_secret_value()) for each in proxies)
        )

    for proxy, fault in zip(proxies, asyncio.run(examine_all()), strict=True):
        problem, _, fix = (fault or "takes the key").partition("; ")
        yield Finding("FAIL" if fault else "ok", "proxy", f"the one in {proxy.room} {problem}", fix or None)


def check_daemon(config: Path, overview: Any) -> Iterator[Finding]:
    log = f"read `sudo journalctl -u {SERVICE} -n 50`" if is_installed(config) else "read the daemon's log"
    if overview is None:
        level: Level = "FAIL" if is_installed(config) else "note"
        yield Finding(
            level, "daemon", "not running", f"run `{start_command(config)}`; if it stops again, {log}"
        )
        return
    yield Finding("ok", "daemon", "running")
    for problem in overview["problems"]:
        yield Finding("FAIL", "daemon", problem, f"{log}, and see docs/troubleshooting.md")
    if not overview["broker_connected"]:
        yield Finding(
            "FAIL", "daemon", "it has no connection to the broker", "restart it if the settings changed"
        )
    for number, wearer in enumerate(overview["wearers"].values(), 1):
        for device in wearer["devices"]:
            subject, label = f"wearer {number}", f"{device['plugin']} ({device['placement']})"
            if device["connected"]:
                counts = f"{device['received_samples']} samples, {device['lost_samples']} lost"
                yield Finding("ok", subject, f"{label} delivers: {counts}")
            else:
                yield Finding(
                    "note", subject, f"{label} delivers nothing", device.get("problem") or NOT_HEARD_FIX
                )


def check_broker(mqtt: MqttSettings, home_assistant: HomeAssistantSettings | None) -> Iterator[Finding]:
    """And what the broker shows of Home Assistant."""
    watched = []
    if home_assistant and home_assistant.discovery:
        topics = Topics(mqtt, home_assistant)
        watched = [home_assistant.status_topic, topics.discovery(topics.bridge_id)]
    try:
        retained = asyncio.run(read_retained(mqtt, watched))
    except BrokerError as error:
        yield Finding("FAIL", "broker", error.problem, error.fix)
    except InputError as error:
        yield Finding("FAIL", "broker", str(error), "correct these files")
    else:
        yield Finding("ok", "broker", f"{place(mqtt)} takes our messages and passes them on")
        if watched:
            yield _discovery_finding(*map(retained.get, watched))


def _discovery_finding(status: str | None, announcement: str | None) -> Finding:
    if not announcement:
        fix = "start the daemon; an access list must let it write under the discovery prefix"
        return Finding("note", _HOME_ASSISTANT, "our entities are not announced on the broker", fix)
    if status == "online":
        return Finding("ok", _HOME_ASSISTANT, "it is on this broker, and our entities are announced")
    if status == "offline":
        return Finding(
            "note", _HOME_ASSISTANT, "it has left the broker", "start it, or reload its MQTT integration"
        )
    fix = "if they do not show, add its MQTT integration with this same broker"
    return Finding(
        "note", _HOME_ASSISTANT, "our entities are announced; whether it listens cannot be seen", fix
    )


def check_home_assistant_api(settings: HomeAssistantSettings) -> Iterator[Finding]:
    if not (settings.url and settings.token):
        return
    url = f"{settings.url.get_secret_value().rstrip('/')}/api/"
    request = request_status(
        "GET", url, headers={"Authorization": f"Bearer {settings.token.get_secret_value()}"}
    )
    check_url = "check home_assistant.url, and that Home Assistant is running"
    try:
        status = asyncio.run(asyncio.wait_for(request, HTTP_TIMEOUT_S))
    except (ActionError, TimeoutError) as error:
        yield Finding("FAIL", _HOME_ASSISTANT, str(error) or "its API does not answer", check_url)
        return
    if status == 200:
        yield Finding("ok", _HOME_ASSISTANT, "its API takes the token")
    elif status in (401, 403):
        fix = "make a long-lived token in your Home Assistant profile, under Security"
        yield Finding("FAIL", _HOME_ASSISTANT, "its API refuses the token", fix)
    else:
        yield Finding("FAIL", _HOME_ASSISTANT, f"its API answers with status {status}", check_url)
