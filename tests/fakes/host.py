"""A stand-in for the daemon, to run one device plugin against the fake radios in the test's own process."""

import asyncio
import contextlib
import dataclasses

from tests.support.recordings import KeepingContext
from wearable2mqtt.daemon.core.device_host import FOLLOW_AHEAD_S


class Host(KeepingContext):
    """Its clock follows samples that come fast, as the daemon's does."""

    def __init__(self, bluetooth, **demand):
        super().__init__(**demand)
        self.bluetooth, self.plugin = bluetooth, None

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
        if self.listener:
            self.listener()

    def deliver(self, samples):
        super().deliver(samples)
        if samples.time_s[-1] > self.now_s() + FOLLOW_AHEAD_S:
            self.skip_to(float(samples.time_s[-1]))

    def count(self, sensor):
        return sum(len(block.time_s) for block in self.blocks if block.sensor == sensor)

    def times(self, sensor):
        return self.table(self.plugin.settings.placement, sensor)[:, 0]

    def values(self, sensor):
        return self.table(self.plugin.settings.placement, sensor)[:, 1:]
