"""The same story on Mosquitto and on the broker in memory, with the same outcome."""

import asyncio

import pytest

from lab.rigs.memory_broker import MemoryBroker
from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt import link
from wearable2mqtt.daemon.mqtt.link import MqttLink


@pytest.mark.parametrize("real", [True, False])
async def test_sessions_qos_wildcards_retention_and_a_full_queue(real, mosquitto, monkeypatch):
    if not real:
        monkeypatch.setattr(link, "Connection", MemoryBroker().connection)
    settings, heard = MqttSettings(url=mosquitto.url), []
    listener = MqttLink(settings, session="listener")
    listener.subscribe("home/+/in/#", lambda message: heard.append((*message, listener.late)))
    async with MqttLink(settings).running(20) as sender:
        await sender.publish("home/a/in/kept", "retained", retain=True)
        async with listener.running(20):
            await listener.publish("ready", "")
            await sender.publish("home/a/out", "no match")
            await sender.publish("home/a/in", "live")
            await listener.publish("done", "")
            await asyncio.sleep(0)
        sender.send("home/a/in/away", "at QoS 0")
        await asyncio.gather(*(sender.publish("home/b/in/away", str(number)) for number in range(1100)))
        async with listener.running(20):
            pass
    assert heard[:2] == [("home/a/in/kept", b"retained", True, False), ("home/a/in", b"live", False, False)]
    queued = [(payload, late) for _, payload, retained, late in heard[2:] if not retained]
    assert queued == [(b"%d" % number, True) for number in range(1000)]
