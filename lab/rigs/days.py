"""The simulated wearer, living whole days in a `House`."""

import asyncio
from dataclasses import replace

from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings
from wearable2mqtt.plugins.devices.simulated.script import BAND_RATE_HZ
from wearable2mqtt.plugins.devices.simulated.wearer import SimulatedWearer

DAY_S = 86400
PACKET_S = 5
FALL = [("walk", 20), ("fall", 10), ("lie_still", 120), ("get_up", 10), ("walk", 20)]
GESTURE = [("rest", 10), ("double_twist", 10)]


def charging(duration_s):
    return [("take_off", 10), ("on_charger", duration_s - 20), ("put_on", 10)]


def sleeping(duration_s):
    return [("sleep", duration_s - 360), ("wake", 120), ("walk", 240)]


def length_s(scenes):
    return sum(duration_s for _, duration_s in scenes)


class Wristband(DevicePlugin):
    """`Life` delivers its samples. It fails as a dropped link does when `house.link_dropped` is set."""

    settings_model = DeviceSettings

    def capabilities(self):
        streams = frozenset({("wrist", "acc"), ("wrist", "ppg")})
        return Capabilities(streams=streams, switches_ppg=True, latency_s=PACKET_S + 1)

    async def run(self):
        await self.house.link_dropped.wait()
        raise ConnectionError("the link dropped")


class Life:
    def __init__(self, house, seed, rate_hz):
        self.on_the_air = lambda block: block
        """May spoil a block, or lose it by returning None."""
        self._house, self._seed, self._every = house, seed, round(BAND_RATE_HZ / rate_hz)
        self._wearer = None
        house.link_dropped = asyncio.Event()
        house.install(Wristband)

    async def act(self, scenes):
        band = self._house.me.devices[0]
        self._wearer = self._wearer or SimulatedWearer(self._seed, band.now_s(), chest_strap=False)
        for name, duration_s in scenes:
            for stretch in self._wearer.act(name, duration_s):
                band.report(
                    battery_percent=round(self._wearer.battery_percent), charging=name == "on_charger"
                )
                for start_s in range(0, round(stretch.end_s - stretch.start_s), PACKET_S):
                    await asyncio.sleep(
                        min(stretch.start_s + start_s + PACKET_S, stretch.end_s) - band.now_s()
                    )
                    self._deliver(band, stretch, start_s)

    def _deliver(self, band, stretch, start_s):
        rows = slice(round(start_s * BAND_RATE_HZ), round((start_s + PACKET_S) * BAND_RATE_HZ), self._every)
        for whole in stretch.blocks if band.demand.ppg else stretch.blocks[:1]:
            if block := self.on_the_air(replace(whole, time_s=whole.time_s[rows], values=whole.values[rows])):
                band.deliver(block)
