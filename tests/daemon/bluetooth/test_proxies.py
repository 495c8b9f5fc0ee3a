"""The real aioesphomeapi against fake proxies: each fault, and the recovery from it."""

import asyncio
import base64
import dataclasses
import sys

import pytest

from tests.fakes.fixtures import QUICK
from tests.fakes.heart_rate import HEART_RATE, HeartRateStrap
from tests.fakes.host import Host
from tests.fakes.polar import PolarH10
from tests.fakes.proxy import KEY
from tests.fakes.radio import until
from tests.fakes.signals import waves
from tests.fakes.wearable import Wearable
from wearable2mqtt.daemon.bluetooth.proxy import connection
from wearable2mqtt.plugins.devices.polar import Polar


@pytest.fixture
def timing():
    return dataclasses.replace(QUICK, proxy_check_s=0.4)


def running(router, strap):
    return Host(router).running(Polar, strap, placement="chest")


async def more_data(host):
    before = host.count("acc")
    await until(lambda: host.count("acc") > before + 72)


async def only_problem(router):
    (problem,) = await until(router.problems)
    return problem


async def home_assistant_takes(proxy):
    """Returns that client, and the advertisements that it gets."""
    heard = []
    client, _ = await connection.log_in("127.0.0.1", proxy.port, KEY, QUICK, lambda _: asyncio.sleep(0))
    client.subscribe_bluetooth_le_raw_advertisements(heard.append)
    return client, heard


async def test_a_dead_proxy_is_told_is_the_device_s_reason_and_is_used_again(router, make_proxy):
    proxy = make_proxy("bathroom")
    async with running(router, proxy.add(PolarH10())) as host:
        await more_data(host)
        assert (host.status["room"], router.problems()) == ("bathroom", [])
        proxy.stop()
        assert "the proxy in bathroom (127.0.0.1) cannot be reached" in await only_problem(router)
        await until(lambda: host.status.get("problem") == router.problems()[0])
        proxy.start()
        await more_data(host)
        await until(lambda: not (router.problems() or host.status["problem"]))
    assert "zeroconf" not in sys.modules


@pytest.mark.parametrize("timing", [dataclasses.replace(QUICK, grace_s=60)], ids=[""])
async def test_a_reboot_is_no_problem(router, make_proxy, caplog):
    proxy = make_proxy()
    await until(lambda: proxy.transport.is_working)
    proxy.stop()
    await until(lambda: "cannot be reached" in caplog.text)
    assert router.problems() == []


async def test_a_proxy_that_loses_the_network_without_a_word_is_noticed_and_its_old_link_freed(
    router, make_proxy
):
    proxy = make_proxy()
    strap, lock = proxy.add(PolarH10()), proxy.add(Wearable())
    async with running(router, strap) as host:
        await more_data(host)
        proxy.connect(lock)
        proxy.frozen = True
        assert "cannot be reached" in await only_problem(router)
        assert (host.status["connected"], strap.connected) == (False, True)
        proxy.frozen = False
        await until(lambda: strap.connections == 2)
        await more_data(host)
        assert lock.connected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"our_key": base64.b64encode(bytes(32)).decode()}, "refuses the key"),
        ({"key": None}, "has no encryption"),
        ({"features": 0x21}, "cannot connect to Bluetooth devices"),
    ],
)
async def test_a_proxy_that_is_unfit_says_why_and_is_taken_from_nobody(
    router, make_proxy, caplog, options, words
):
    proxy = make_proxy(**options)
    assert words in await only_problem(router)
    assert proxy.subscriptions == 0
    assert KEY not in caplog.text


async def test_no_free_slot_has_its_own_message_until_one_is_free(router, make_proxy):
    proxy = make_proxy(slots=1)
    first, second = proxy.add(PolarH10()), proxy.add(PolarH10())
    async with running(router, first) as host:
        await more_data(host)
        async with running(router, second) as waiting:
            assert f"hears {second.address}, but has no free slot of its 1" in await only_problem(router)
            await until(lambda: "no free slot" in (waiting.status.get("problem") or ""))
            proxy.remove(first)
            await more_data(waiting)
            await until(lambda: not router.problems(), 20)


async def test_a_full_proxy_leaves_the_device_to_a_farther_one(router, make_proxy):
    near, far, strap = make_proxy("bathroom", slots=0), make_proxy("hall"), PolarH10()
    near.add(strap, -50)
    far.add(strap, -80)
    await until(lambda: near.transport.is_working and far.transport.is_working)
    async with running(router, strap) as host:
        await more_data(host)
        assert (strap.radio, host.status["room"], router.problems()) == (far, "bathroom", [])


async def test_lost_notifications_have_their_own_message(router, make_proxy):
    proxy = make_proxy()
    strap = proxy.add(PolarH10(speed=20))
    strap.feed(acc=waves(600))
    async with running(router, strap) as host:
        await until(lambda: host.count("acc") > 3000)
        assert router.problems() == []
        proxy.drops_every = 7
        assert "loses notifications" in await only_problem(router)
        assert host.status.get("problem") is None


async def test_an_empty_room_is_no_takeover(router, make_proxy, timing):
    proxy = make_proxy()
    await until(lambda: proxy.transport.is_working)
    await asyncio.sleep(5 * timing.proxy_check_s)
    assert (router.problems(), proxy.transport.is_working) == ([], True)


async def test_a_takeover_is_reported_not_fought_and_the_wearer_goes_to_another_proxy(router, make_proxy):
    taken, other, strap = make_proxy("bathroom"), make_proxy("hall"), PolarH10()
    async with running(router, taken.add(strap, -50)) as host:
        await more_data(host)
        other.add(strap, -75)
        client, _ = await home_assistant_takes(taken)
        assert "the proxy in bathroom (127.0.0.1) serves another client" in await only_problem(router)
        await until(lambda: strap.streaming and strap.radio is other)
        logins = taken.logins
        await client.disconnect()
        taken.stop()
        taken.start()
        await asyncio.sleep(1)
        assert taken.logins == logins
        assert (other.transport.reclaim(), taken.transport.reclaim()) == (False, True)
        await until(lambda: not router.problems())


@pytest.mark.parametrize(
    "timing", [dataclasses.replace(QUICK, proxy_check_s=0.4, proxy_patience_s=60)], ids=[""]
)
async def test_older_firmware_that_ignores_us_is_not_taken_for_an_empty_room(router, make_proxy):
    proxy = make_proxy(last_client_wins=False, used=False)
    proxy.add(Wearable())
    client, heard = await home_assistant_takes(proxy)
    await until(lambda: heard)
    proxy.use()
    assert "serves another client" in await only_problem(router)
    heard.clear()
    await until(lambda: heard)
    await client.disconnect()
    await until(lambda: proxy.transport.is_working)


async def test_a_failed_or_hanging_connection_keeps_no_slot(router, make_proxy, caplog):
    proxy = make_proxy()
    strap = proxy.add(PolarH10())
    strap.connect_errors = [True]
    async with running(router, strap) as host:
        await more_data(host)
    assert "connecting failed" in caplog.text
    assert "through the proxy in bathroom" in caplog.text
    strap.hangs_on_connect = True
    async with running(router, strap):
        await until(lambda: proxy.slots)
    await until(lambda: not proxy.slots)


async def test_a_listener_that_raises_costs_nobody_a_link(router, make_proxy, caplog):
    proxy = make_proxy()
    strap = proxy.add(HeartRateStrap())
    async with router.connect(strap.address) as link:
        await link.subscribe(HEART_RATE, lambda _: 1 / 0)
        strap.notify(HEART_RATE, b"\0\x40")
        await until(lambda: "ZeroDivisionError" in caplog.text)
        assert (link.is_up, proxy.logins) == (True, 1)


async def test_with_no_adapter_the_proxies_work_alone_and_nothing_is_wrong(
    router, make_proxy, adapter, bluez, caplog
):
    bluez.unplug_adapter()
    adapter.share_with_others("hall", has_others=True)
    router.add(adapter)
    proxy, strap = make_proxy(), PolarH10()
    async with running(router, strap) as host:
        await until(lambda: bluez.count("GetManagedObjects") > 10)
        assert (router.problems(), host.status.get("problem")) == ([], None)
        proxy.add(strap)
        await more_data(host)
    assert "not working" not in caplog.text


async def test_a_proxy_that_is_taken_out_hands_its_devices_on(router, make_proxy):
    old, strap = make_proxy("bathroom"), PolarH10()
    async with running(router, old.add(strap)) as host:
        await more_data(host)
        await router.remove(old.transport)
        await until(lambda: not host.status["connected"])
        make_proxy("hall").add(strap)
        await more_data(host)
        assert (host.status["room"], old.slots) == ("hall", {})
