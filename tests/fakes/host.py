"""A stand-in for the daemon, to run one device plugin against the fake BlueZ in the test's own process."""

import asyncio
import contextlib
import dataclasses
import logging
import time
from collections import defaultdict

import numpy as np

from wearable2mqtt.plugins.device import Demand


class Host:
    """A `DeviceContext` that keeps what it is given. Its clock follows fast samples, as the daemon's does."""

    def __init__(self, bluetooth, **demand):
        self.bluetooth, self.demand = bluetooth, Demand(**demand)
        self.log = logging.getLogger("device")
        self.blocks = defaultdict(list)
        self.status, self.capabilities, self.plugin = {}, None, None
        self.lost_samples = self.bad_packets = self.presses = 0
        self._offset_s = 1.8e9
        self._listener = lambda: None

    @contextlib.asynccontextmanager
    async def running(self, plugin_type, wearable, **settings):
        model = plugin_type.settings_model(plugin="under_test", address=wearable.address, **settings)
        self.plugin = plugin_type(model, self)
        self.capabilities = self.plugin.capabilities()
        task = asyncio.create_task(self.plugin.run())
        try:
            yield self
        finally:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task

    def want(self, **demand):
        self.demand = dataclasses.replace(self.demand, **demand)
        self._listener()

    def count(self, sensor):
        return sum(len(block.time_s) for block in self.blocks[sensor])

    def times(self, sensor):
        return np.concatenate([block.time_s for block in self.blocks[sensor]])

    def values(self, sensor):
        return np.concatenate([block.values for block in self.blocks[sensor]])

    def now_s(self):
        return time.monotonic() + self._offset_s

    def deliver(self, samples):
        self.blocks[samples.sensor].append(samples)
        if (ahead_s := float(samples.time_s[-1]) - self.now_s()) > 5:
            self._offset_s += ahead_s

    def report(self, **status):
        self.status.update(status)

    def declare(self, capabilities):
        self.capabilities = capabilities

    def button_pressed(self):
        self.presses += 1

    def count_faults(self, *, lost_samples=0, bad_packets=0):
        self.lost_samples += lost_samples
        self.bad_packets += bad_packets

    def on_demand(self, listener):
        self._listener = listener
