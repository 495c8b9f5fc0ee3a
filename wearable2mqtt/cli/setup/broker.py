"""A short visit to the broker, which fails at once and says what to do."""

import asyncio
import contextlib
import logging
import secrets
from collections.abc import AsyncIterator, Iterable

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt import link as link_module
from wearable2mqtt.daemon.mqtt.link import CALL_TIMEOUT_S, MqttLink
from wearable2mqtt.errors import Wearable2MqttError
from wearable2mqtt.plugins.broker import Message, RefusedError

POLL_S = 0.02
ECHO_TIMEOUT_S = 4.0

_LOGIN = ("it refused the login", "check the username and the password")
_EXPLANATIONS = {
    "not authorized": _LOGIN,
    "user name or password": _LOGIN,
    "certificate": (
        "its certificate is not trusted",
        "set mqtt.ca_file, and use the name on the certificate",
    ),
    "ssl": ("the TLS handshake failed", "check the port; one without TLS takes mqtt://"),
    "connection refused": (
        "nothing listens there",
        "start the broker, and check the port; Mosquitto takes other machines only with a `listener` line",
    ),
    "errno -": ("its name is not known", "check the spelling, or use its IP address"),
}
_SILENT = ("it does not answer", "check the address and the network; a port with TLS takes mqtts://")


class BrokerError(Wearable2MqttError):
    def __init__(self, settings: MqttSettings, reason: str, fix: str) -> None:
        self.problem, self.fix = f"cannot use the broker at {place(settings)}: {reason}", fix
        super().__init__(f"{self.problem}; {fix}")


def place(settings: MqttSettings) -> str:
    host, port = settings.address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _allow_us(settings: MqttSettings) -> str:
    return f"let this user read and write {settings.base_topic}/# in the broker's access list"


@contextlib.asynccontextmanager
async def visiting(settings: MqttSettings) -> AsyncIterator[MqttLink]:
    # The link's own log would promise to try again.
    link_module.log.setLevel(logging.CRITICAL)
    async with MqttLink(settings).running(patience_s=0) as link:
        for _ in range(round(CALL_TIMEOUT_S / POLL_S)):
            if link.connected or link.fault:
                break
            await asyncio.sleep(POLL_S)
        if not link.connected:
            fault = (link.fault or "").lower()
            known = (advice for words, advice in _EXPLANATIONS.items() if words in fault)
            raise BrokerError(settings, *next(known, _SILENT))
        try:
            yield link
        except RefusedError:
            raise BrokerError(settings, "it refuses our messages", _allow_us(settings)) from None
        except ConnectionError:
            raise BrokerError(settings, "it dropped the connection", "look at the broker's log") from None


async def read_retained(settings: MqttSettings, topics: Iterable[str] = ()) -> dict[str, str]:
    """What is retained on these topics. An echo marks the end, and proves the right to publish."""
    found: dict[str, str] = {}
    echo_topic, echoed = f"{settings.base_topic}/bridge/echo/{secrets.token_hex(4)}", asyncio.Event()

    def keep(message: Message) -> None:
        found[message.topic] = message.payload.decode(errors="replace")

    async with visiting(settings) as link:
        for topic in topics:
            link.subscribe(topic, keep)
        link.subscribe(echo_topic, lambda _: echoed.set())
        await link.publish(echo_topic, "echo")
        try:
            await asyncio.wait_for(echoed.wait(), ECHO_TIMEOUT_S)
        except TimeoutError:
            raise BrokerError(settings, "it does not pass our messages on", _allow_us(settings)) from None
    return found


async def clear_retained(settings: MqttSettings, topics: list[str]) -> None:
    async with visiting(settings) as link:
        for topic in topics:
            await link.publish(topic, "", retain=True)
    # With MQTT 3.1.1, a broker confirms even what its access list throws away.
    if any((await read_retained(settings, topics)).values()):
        raise BrokerError(settings, "it kept a retained topic", "let this user write it in the access list")
