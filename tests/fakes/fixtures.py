"""Fixtures for tests that use Bluetooth in their own process. Import them into a conftest.py."""

import contextlib

import pytest
from bleak.backends.bluezdbus.manager import _global_instances

from tests.fakes.bluez import FakeBlueZ
from tests.fakes.host import Host
from tests.fakes.proxy import KEY, FakeProxy
from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter
from wearable2mqtt.daemon.bluetooth.proxy.transport import Proxy
from wearable2mqtt.daemon.bluetooth.router import Router
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.bluetooth import plugin, session

QUICK = Timing(call_s=3.0, scan_round_s=0.2, fault_pause_s=0.05, choose_s=0.3, grace_s=0.3)


@pytest.fixture
def bluez(monkeypatch):
    with FakeBlueZ() as fake:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", fake.env["DBUS_SYSTEM_BUS_ADDRESS"])
        yield fake


@pytest.fixture
def timing():
    return QUICK


def hurry(monkeypatch):
    monkeypatch.setattr(plugin, "FIRST_PAUSE_S", 0.01)
    monkeypatch.setattr(plugin, "LONGEST_PAUSE_S", 0.05)
    monkeypatch.setattr(session, "TICK_S", 0.1)
    monkeypatch.setattr(plugin, "EXPLAIN_EVERY_S", 0.05)


@pytest.fixture
async def adapter(bluez, timing, monkeypatch):
    hurry(monkeypatch)
    adapter = BluetoothAdapter(timing=timing)
    yield adapter
    await adapter.close()
    # bleak keeps its connection to the bus for the life of the process.
    while _global_instances:
        _, manager = _global_instances.popitem()
        if manager._bus and manager._bus.connected:
            manager._bus_watcher_task.cancel()
            manager._bus.disconnect()


@pytest.fixture
async def router(timing, monkeypatch):
    hurry(monkeypatch)
    router = Router(timing=timing)
    yield router
    await router.close()


@pytest.fixture
def make_proxy(router, timing):
    """Starts a fake proxy, and gives it to the router."""
    with contextlib.ExitStack() as fakes:

        def make(room="bathroom", our_key=KEY, used=True, **options):
            def use():
                fake.transport = Proxy("127.0.0.1", fake.port, our_key, room, timing)
                router.add(fake.transport)

            fake = fakes.enter_context(FakeProxy(**options))
            fake.use = use
            if used:
                use()
            return fake

        yield make


@pytest.fixture
def host(adapter, timing):
    """On the fake BlueZ."""
    return Host(Router([adapter], timing))
