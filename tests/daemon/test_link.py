import asyncio
import time

import pytest

from lab.rigs.usage import Usage
from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt import link as link_module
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


async def test_unconfirmed_messages_keep_their_place_among_confirmed_ones(mosquitto):
    link, heard, all_heard = MqttLink(MqttSettings(url=mosquitto.url)), [], asyncio.Event()
    link.subscribe(
        "t", lambda message: all_heard.set() if message.payload == b"end" else heard.append(message)
    )
    async with link.running(patience_s=20):
        await link.publish("ready", "")
        for number in range(60):
            link.send("t", f"{number:<200000}", qos=number % 7 == 3)
            await asyncio.sleep(0.01 * (number % 5 == 0))
        await link.publish("t", "end")
        await all_heard.wait()
    assert [int(message.payload) for message in heard] == list(range(60))


async def test_a_frozen_broker_counts_as_down_and_leaves_no_socket_behind(mosquitto, subscriber, monkeypatch):
    link, back = MqttLink(MqttSettings(url=mosquitto.url)), asyncio.Event()
    async with link.running(patience_s=20):
        link.came_up.connect(back.set)
        descriptors = Usage().descriptors()
        with mosquitto.frozen(), monkeypatch.context() as patches:
            patches.setattr(link_module, "CALL_TIMEOUT_S", 0.1)
            with pytest.raises(ConnectionError, match="did not confirm"):
                await link.publish("first", "")
            with pytest.raises(ConnectionError, match="not connected"):
                await link.publish("lamp", "toggle")
            await asyncio.sleep(1.5)
            assert Usage().descriptors() <= descriptors
        await back.wait()
        await link.publish("end", "1")
    subscriber.wait("end")
    assert subscriber.on("lamp") == []


async def test_a_stall_of_our_own_does_not_drop_the_link(mosquitto):
    link, came_up = MqttLink(MqttSettings(url=mosquitto.url)), []
    async with link.running(patience_s=20):
        link.came_up.connect(lambda: came_up.append(True))
        with mosquitto.frozen():
            call = asyncio.create_task(link.publish("t", ""))
            await asyncio.sleep(0.05)
            time.sleep(link_module.ANSWER_WITHIN_S + 0.2)  # noqa: ASYNC251
            await asyncio.sleep(0.05)
        await call
    assert not came_up
