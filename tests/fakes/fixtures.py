"""Fixtures for tests that use Bluetooth in their own process. Import them into a conftest.py."""

import pytest
from bleak.backends.bluezdbus.manager import _global_instances

from tests.fakes.bluez import FakeBlueZ
from tests.fakes.host import Host
from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.bluetooth import plugin, session

QUICK = Timing(call_s=3.0, scan_round_s=0.2, fault_pause_s=0.05)


@pytest.fixture
def bluez(monkeypatch):
    with FakeBlueZ() as fake:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", fake.env["DBUS_SYSTEM_BUS_ADDRESS"])
        yield fake


@pytest.fixture
def timing():
    return QUICK


@pytest.fixture
async def adapter(bluez, timing, monkeypatch):
    monkeypatch.setattr(plugin, "FIRST_PAUSE_S", 0.01)
    monkeypatch.setattr(plugin, "LONGEST_PAUSE_S", 0.05)
    monkeypatch.setattr(session, "TICK_S", 0.1)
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
def host(adapter):
    return Host(adapter)
