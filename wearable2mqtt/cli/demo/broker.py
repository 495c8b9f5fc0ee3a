"""A broker of the demo's own, on loopback. Good enough for that, and not for a home."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from wearable2mqtt.errors import Wearable2MqttError


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[str]:
    """Gives its address."""
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise Wearable2MqttError("the demo needs a broker: run script/demo, or give --broker URL") from None
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": address}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()
