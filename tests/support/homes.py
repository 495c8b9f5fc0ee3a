"""A house whose wearers' wrists play modelled signals through the real detectors."""

import asyncio
from typing import ClassVar

from lab.rigs.house import NOON_S
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings


class WristSettings(DeviceSettings):
    owner: str


class Wrist(DevicePlugin):
    """Plays its owner's table, whose times count from `house.began_s`."""

    settings_model = WristSettings
    house: ClassVar

    def capabilities(self):
        return Capabilities(streams=frozenset({("wrist", "acc")}), buzzes=True, latency_s=1)

    async def run(self):
        house, table = self.house, self.house.tables[self.settings.owner]
        sent = table[:, 0].searchsorted(house.loop.time() - house.began_s)
        while sent < len(table):
            await asyncio.sleep(max(float(table[sent, 0]) - (house.loop.time() - house.began_s), 0.25))
            played_s = house.loop.time() - house.began_s
            rows, sent = table[sent : (stop := table[:, 0].searchsorted(played_s, "right"))], stop
            times_s = rows[:, 0] - played_s + self.context.now_s()
            self.context.deliver(Samples("wrist", "acc", times_s, rows[:, 1:]))
        await asyncio.Event().wait()

    async def buzz(self, duration_s):
        self.house.buzzes.append(self.house.loop.time() - self.house.began_s)


def set_clock(house, hour, days_after_wednesday=0):
    house.clock.wall_offset_s = NOON_S + 86400 * days_after_wednesday + 3600 * (hour - 12) - house.loop.time()


def living(house, hour, tables, own=None, **settings):
    house.install(Wrist)
    house.tables, house.began_s = tables, house.loop.time()
    set_clock(house, hour)
    wearers = {name: {"devices": [{"plugin": "wrist", "owner": name}]} | (own or {}) for name in tables}
    return house.start(detectors=True, wearers=wearers, **settings)


def sent_events(house, event_type, *keys, wearer="me"):
    events = house.broker.on(f"wearable2mqtt/{wearer}/event/{event_type}")
    return [tuple(event[key] for key in keys) for event in events]
