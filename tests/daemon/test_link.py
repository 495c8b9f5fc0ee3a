import asyncio
import socket

import pytest

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt.client import Client
from wearable2mqtt.daemon.mqtt.link import MqttLink


async def test_messages_keep_their_order_and_none_is_sent_after_an_outage(mosquitto):
    link, heard, all_heard, back = (
        MqttLink(MqttSettings(url=mosquitto.url)),
        [],
        asyncio.Event(),
        asyncio.Event(),
    )
    link.subscribe("t/+", lambda message: heard.append(message.payload))
    link.subscribe("t/end", lambda message: all_heard.set())
    async with link.running(patience_s=20):
        mosquitto.stop()
        with pytest.raises(ConnectionError):
            await link.publish("t/lamp", "late")
        link.came_up.connect(back.set)
        mosquitto.start()
        await back.wait()
        for number in range(200):
            link.send("t/n", str(number), qos=1)
        link.send("t/end", "200", qos=1)
        await all_heard.wait()
    assert list(dict.fromkeys(heard)) == [b"%d" % number for number in range(201)]


async def test_a_socket_that_closes_before_its_first_write_raises_nothing():
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: errors.append(context))
    with socket.socket() as closing:
        Client("127.0.0.1", 1, print)._on_socket_register_write(None, None, closing)
    await asyncio.sleep(0)
    assert errors == []
