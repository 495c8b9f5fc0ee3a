"""Fixtures for tests that use Bluetooth in their own process. Import them into a conftest.py."""

import json

import numpy as np
import pytest
from bleak.backends.bluezdbus.manager import _global_instances

from tests.fakes.bluez import FakeBlueZ
from tests.fakes.host import Host
from tests.support.shared import shared_path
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


def vectors(wire_format):
    """The shared captures of one format, each with its bytes and with what is known about it as `truth`."""
    every = json.loads(shared_path("protocols", "vectors.json").read_text())["vectors"]
    return [
        {**each, "bytes": bytes.fromhex(each["hex"]), "truth": each.get("derived", {}) | each["expected"]}
        for each in every
        if each["format"] == wire_format
    ]


def waves(duration_s, amplitudes=(0.5, 0.25, 0.1), offset=(0, 0, 1), hz=1.0):
    """A table of time and sine waves."""
    time_s = np.arange(0, duration_s, 0.002)
    return np.column_stack([time_s, np.outer(np.sin(2 * np.pi * hz * time_s), amplitudes) + offset])


def wave_in(time_s, values, hz=1.0):
    """The amplitude of the sine wave in each column, and the greatest error left by that fit."""
    phase = 2 * np.pi * hz * (time_s - time_s[0])
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones(len(phase))])
    weights = np.linalg.lstsq(basis, values)[0]
    return np.hypot(*weights[:2]), np.abs(basis @ weights - values).max()
