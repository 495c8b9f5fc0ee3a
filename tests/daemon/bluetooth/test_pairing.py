"""Pairing with no person and no other agent, and a bond that has gone stale."""

import asyncio
import dataclasses

import pytest

from tests.fakes.fixtures import QUICK
from tests.fakes.host import Host
from tests.fakes.polar import PolarH10
from tests.fakes.radio import until
from tests.fakes.wearable import BlueZError, Wearable
from wearable2mqtt.daemon.bluetooth import link
from wearable2mqtt.plugins.devices.polar import Polar

IMPATIENT = pytest.mark.parametrize("timing", [dataclasses.replace(QUICK, call_s=1)], ids=[""])


@pytest.fixture
def strap(monkeypatch):
    monkeypatch.setattr(link, "AFTER_PAIRING_S", 0.1)
    strap = PolarH10()
    strap.needs_pairing = True
    return strap


@pytest.fixture
def local(bluez, adapter, router):
    router.add(adapter)
    return bluez


@pytest.fixture
async def proxy(make_proxy):
    return make_proxy()


@pytest.fixture(params=["local", "proxy"])
def radio(request):
    return request.getfixturevalue(request.param)


async def streams(host, strap):
    before = host.count("acc")
    await until(lambda: strap.streaming and host.count("acc") > before)


async def test_a_strap_that_needs_pairing_is_paired_and_streams_on_later_links_too(radio, router, strap):
    async with Host(router).running(Polar, radio.add(strap)) as host:
        await streams(host, strap)
        links = strap.connections
        strap.drop_link()
        await streams(host, strap)
    assert (radio.bonds, links <= 2, strap.connections) == ({strap}, True, links + 1)


async def test_the_agent_refuses_every_device_that_is_not_in_the_settings(host, bluez, strap):
    stranger = bluez.add(Wearable())
    async with host.running(Polar, bluez.add(strap)):
        await streams(host, strap)
        assert len(bluez.agents) == 1
        assert not await asyncio.to_thread(bluez.stranger_may_pair, stranger)
    assert not await asyncio.to_thread(bluez.stranger_may_pair, strap)
    assert bluez.count("RequestDefaultAgent") == 0


@pytest.mark.parametrize(
    "restart", [lambda b: (b.crash(), b.start()), lambda b: b.restart_bus()], ids=["BlueZ", "bus"]
)
async def test_the_agent_is_there_again_after_a_restart(host, bluez, strap, restart):
    strap.needs_pairing = False
    async with host.running(Polar, bluez.add(strap), data_timeout=1):
        await streams(host, strap)
        strap.needs_pairing = True
        restart(bluez)
        await until(lambda: strap.encrypted and strap.streaming)


@IMPATIENT
async def test_pairing_that_keeps_failing_is_named(host, bluez, strap, caplog):
    bluez.errors["RegisterAgent"] = [BlueZError("org.freedesktop.DBus.Error.AccessDenied", "Rejected")] * 99
    async with host.running(Polar, bluez.add(strap)):
        await until(lambda: "pairing did not work" in caplog.text)
        bluez.errors.clear()
        await streams(host, strap)


async def test_a_polar_that_hangs_up_on_strangers_is_paired(radio, router, strap):
    strap.on_write = lambda *_: strap.drop_link()
    async with Host(router).running(Polar, radio.add(strap)):
        await until(lambda: radio.bonds)


async def test_a_stale_bond_is_named_causes_no_storm_and_is_mended_by_unpairing(radio, router, strap):
    async with Host(router).running(Polar, radio.add(strap)) as host:
        await streams(host, strap)
        links = strap.connections
        strap.forget_bonds()
        await until(router.problems)
        await until(lambda: "bond seems stale" in (host.status.get("problem") or ""))
        await asyncio.sleep(1)
        assert f"wearable2mqtt unpair {strap.address}" in router.problems()[0]
        assert strap.connections - links <= link.DROPS_OF_A_STALE_BOND + 1
        assert await router.unpair(strap.address) == router.transports
        await streams(host, strap)
        await until(lambda: not router.problems(), 20)


@pytest.mark.parametrize("timing", [dataclasses.replace(QUICK, bond_pause_s=0.2)], ids=[""])
async def test_what_only_looked_like_a_stale_bond_is_tried_again(adapter, bluez, strap, caplog):
    bluez.bonds.add(bluez.add(strap))
    async with Host(adapter).running(Polar, strap) as host:
        await until(lambda: "bond seems stale" in caplog.text)
        strap.bonds.add(bluez)
        await streams(host, strap)
