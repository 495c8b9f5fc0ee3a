"""The hub's side and a satellite's side, each against messages made for the case."""

import asyncio
import json
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fakes.fixtures import QUICK
from tests.fakes.polar import VeritySense
from tests.fakes.radio import until
from tests.support.recordings import KeepingBroker, KeepingContext
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.config.satellites import SatelliteFile
from wearable2mqtt.daemon.features.satellites import satellite
from wearable2mqtt.daemon.features.satellites.adapter import DeferringAdapter
from wearable2mqtt.daemon.features.satellites.courier import Courier
from wearable2mqtt.daemon.features.satellites.messages import (
    Order,
    Report,
    Status,
    decode_report,
    encode_report,
)
from wearable2mqtt.daemon.features.satellites.roaming import Roaming
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings
from wearable2mqtt.plugins.device import Capabilities, Demand

REPORTS = "wearable2mqtt/satellite/reports/A09E1A000001"


def report(post, number, sent_s=5000.0, samples=True, **fields):
    block = Samples("wrist", "acc", sent_s - np.array([0.3, 0.2, 0.1]), np.full((3, 3), number * 1.0))
    header = Report(post=post, room=f"room {post}", number=number, sent_s=sent_s, **fields)
    return encode_report(header, block if samples else None)


@pytest.fixture
async def hub():
    context = KeepingContext(KeepingBroker())
    settings = BluetoothDeviceSettings(plugin="polar", address="A0:9E:1A:00:00:01")
    context.device = Roaming(settings, context, Capabilities(streams=frozenset()), None)
    task = asyncio.create_task(context.device.run())
    await until(lambda: context.broker.sent)
    yield context
    task.cancel()
    await asyncio.wait([task])


def last_order(hub):
    return json.loads(hub.broker.sent[-1][1])


async def test_of_two_rooms_with_a_link_only_the_first_counts_until_it_loses_it(hub):
    for payload in (report("a", 1), report("b", 2, 9e8), report("a", 1), report("a", 3, 5000.3)):
        hub.broker.bring(REPORTS, payload)
    assert (last_order(hub)["holder"], hub.status["room"]) == ("a", "room a")
    hub.broker.bring(REPORTS, report("a", 4, 5000.4, False, status=Status(connected=False)))
    assert (last_order(hub)["holder"], hub.status["connected"]) == (None, True)
    hub.broker.bring(REPORTS, report("b", 5, 9e8 + 0.3))
    assert (last_order(hub)["holder"], hub.status["room"]) == ("b", "room b")
    assert [block.values[0, 0] for block in hub.blocks] == [1, 3, 5]
    assert [block.time_s[-1] for block in hub.blocks] == pytest.approx(hub.delivered_at_s, abs=1.6)


async def test_a_press_counts_once_even_if_its_first_report_is_lost(hub):
    hub.broker.bring(REPORTS, report("a", 1, pressed_s=4000.0))
    for number in (3, 4, 5):
        hub.broker.bring(REPORTS, report("a", number, pressed_s=4999.0))
    assert hub.presses == 1


async def test_a_kept_call_counts_from_any_room_and_a_late_answer_from_none(hub):
    for number in (1, 2):
        hub.broker.bring(REPORTS, report("a", number, samples=False, pressed_s=4900.0, called_s=1400.0))
    for number, fine_s in ((3, 4980.0), (4, 4999.0), (5, 4999.0)):
        hub.broker.bring(REPORTS, report("a", number, pressed_s=4900.0, called_s=1400.0, fine_s=fine_s))
    assert (hub.calls_s, hub.fines, hub.presses) == ([pytest.approx(hub.now_s() - 3600, abs=9)], 1, 0)


@pytest.mark.parametrize(
    ("age_s", "forgets_heard", "calls"), [(10, False, 1), (900, True, 1), (900, False, 0)]
)
async def test_a_press_that_is_reported_late_is_a_call_unless_an_earlier_run_may_have_heard_it(
    hub, age_s, forgets_heard, calls
):
    called = []
    hub.call_for_help = called.append
    for number in (1, 2):
        hub.broker.bring(REPORTS, report("a", number, pressed_s=5000 - age_s, forgets_heard=forgets_heard))
    assert (hub.presses, called) == (0, [pytest.approx(hub.now_s() - age_s, abs=2)] * calls)
    assert last_order(hub)["heard"] == [["a", 5000 - age_s]]


async def test_reports_wait_out_a_broker_that_is_away(mosquitto):
    link, heard = MqttLink(MqttSettings(url=mosquitto.url)), []
    courier = Courier(link)
    link.subscribe("reports", lambda message: heard.append(int(message.payload)))
    async with link.running(20):
        sending = asyncio.create_task(courier.run())
        mosquitto.stop()
        for number in range(200):
            courier.send("reports", b"%d" % number)
            await asyncio.sleep(0)
        mosquitto.start()
        await until(lambda: 199 in heard)
        sending.cancel()
    assert heard == list(range(200))


async def test_demands_and_buzzes_go_out_at_once(hub):
    hub.demand = Demand(ppg=True)
    hub.listener()
    assert last_order(hub)["demand"]["ppg"]
    await hub.device.buzz(0.5)
    assert last_order(hub)["buzz_s"] == 0.5


async def test_rubbish_is_counted_and_a_retained_report_ignored(hub):
    for payload in (b"", b"{}", report("a", 1)[:-3], report("a", 1).replace(b'"format":1', b'"format":2')):
        hub.broker.bring(REPORTS, payload)
    hub.broker.bring(REPORTS, report("a", 1), retained=True)
    assert (hub.bad_packets, hub.blocks) == (4, [])


@given(st.integers(0, 300), st.binary(max_size=8))
def test_a_damaged_report_raises_only_value_error(at, noise):
    whole = report("a", 1)
    try:
        _, samples = decode_report(whole[:at] + noise + whole[at + 3 :])
    except ValueError:
        return
    assert samples is None or samples.values.shape[0] == len(samples.time_s)


@pytest.mark.usefixtures("adapter")
async def test_a_weakly_heard_device_is_left_to_nearer_rooms_for_a_while(bluez):
    band, deferring = bluez.add(VeritySense(rssi=-70)), DeferringAdapter(timing=QUICK)
    started_s = time.monotonic()
    async with deferring.connect(band.address):
        assert time.monotonic() - started_s >= 1.5
    await deferring.close()


async def test_a_satellite_obeys_only_bluetooth_orders_and_only_while_they_come(
    bluez,
    adapter,
    mosquitto,
    subscriber,
    monkeypatch,
    caplog,
    tmp_path,
):
    band = bluez.add(VeritySense())

    def order(**settings):
        subscriber.publish(
            "wearable2mqtt/satellite/orders/x", Order(settings=settings, demand=Demand()).model_dump_json()
        )

    monkeypatch.setattr(satellite, "TICK_S", 0.05)
    monkeypatch.setattr(satellite, "ORDER_LAPSES_S", 60)
    async with satellite.Satellite(SatelliteFile(mqtt={"url": mosquitto.url}), adapter).running():
        await until(lambda: subscriber.on("wearable2mqtt/satellite/hello"))
        order(plugin="replay", path=str(tmp_path))
        order(plugin="polar", address=band.address)
        await until(lambda: band.streaming)
        assert "no Bluetooth plugin 'replay'" in caplog.text
        monkeypatch.setattr(satellite, "ORDER_LAPSES_S", 0)
        await until(lambda: not band.connected)
