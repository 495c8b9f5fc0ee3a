"""One daemon, never restarted, through days in which everything goes wrong at seeded times."""

import asyncio
import contextlib
import gc
import json
import random
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lab.rigs.days import DAY_S, FALL, GESTURE, Life, charging, length_s, sleeping
from lab.rigs.notices import tells
from lab.rigs.usage import Usage, full_disk
from wearable2mqtt.algorithms.trail import FILLED_WITHIN_S
from wearable2mqtt.daemon.features.alerts.outbox import DOUBTFUL_PAUSE_S
from wearable2mqtt.daemon.storage import database
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings

RATE_HZ = 25
CHANNELS = ("first", "second")
CALM_S = round(FILLED_WITHIN_S) + 40
"""At the end of each day: the retries get through, and the samples kept around a hole are let go."""


class Plan(NamedTuple):
    pottering: list
    """Twice a day. Between the two, the wearer falls."""
    charging_s: int
    sleeping_s: int
    ppg_s: int
    """Each day the heart rate is taken from the PPG for so long. The wear check uses it at any time."""
    faults_a_day: int
    """Of each kind."""
    longest_fault_s: int
    keep_days: int


_HALF_HOUR = [("walk", 40), *GESTURE, ("rest", 240)] + [("wake", 5), ("rest", 295)] * 5
FULL_DAYS = Plan(_HALF_HOUR * 15, 3420 - CALM_S, 8 * 3600, 1800, 4, 3600, 7)
SHORT_DAYS = Plan([("walk", 30), *GESTURE], 240, 1860, 300, 1, 400, 1)
"""Under an hour each, after which the wall clock is set forward to the next day."""


class Census(NamedTuple):
    """What the daemon holds at the end of a day."""

    memory_mb: float
    allocations: int
    descriptors: int
    threads: int
    tasks: int
    database_kb: float
    history_rows: int


class Hanging(DevicePlugin):
    settings_model = DeviceSettings

    def capabilities(self):
        return Capabilities(streams=frozenset())

    async def run(self):
        await asyncio.Event().wait()


class Raising(Hanging):
    async def run(self):
        raise KeyError("a fault in the plugin")


class Soak:
    def __init__(self, house, plan, seed=0):
        self.censuses, self.events, self.faults = [], Counter(), Counter()
        self.raised = {}
        """The kind of each alert, by its id."""
        self.delivered = defaultdict(set)
        """The alerts of which each channel has learnt what happened, and when."""
        self._facts = {}
        self._house, self._plan, self._random = house, plan, random.Random(seed)
        self._life = Life(house, seed, RATE_HZ)
        self._life.on_the_air, self._spoil, self._falling = self._on_the_air, None, False
        self._evening = [*plan.pottering, *charging(plan.charging_s), *sleeping(plan.sleeping_s)]
        self._faulty_s = length_s([*plan.pottering, *FALL, *self._evening])
        self._start()

    @property
    def lost_alerts(self):
        return sum(len(self.raised.keys() - self.delivered[channel]) for channel in (*CHANNELS, "broker"))

    def live_a_day(self):
        self._house.run(self._day())
        self._house.clock.wall_offset_s += DAY_S - self._faulty_s - CALM_S
        self._collect_deliveries()
        self.censuses.append(self._census())

    def recover(self):
        """A channel that has failed for long is tried only once an hour."""
        self._house.run(self._life.act([("rest", round(DOUBTFUL_PAUSE_S) + CALM_S)]))
        self._collect_deliveries()

    def _start(self):
        house = self._house
        house.install(Hanging, Raising)
        house.faults |= {"hanging": "hangs", "raising": "raises"}
        broken = {"hanging": "pocket", "raising": "waist"}
        devices = [{"plugin": name, "placement": where, "optional": True} for name, where in broken.items()]
        phones = [{"plugin": "phone", "owner": owner} for owner in broken]
        house.start(
            me={"devices": [{"plugin": "wristband"}, *devices]},
            detectors=True,
            keep_history=self._plan.keep_days * DAY_S,
            rules=[
                {"when": when, "do": phones} for when in ({"gesture": "double_twist"}, {"sleep": "asleep"})
            ],
            alerts={
                "notify": [{"plugin": "phone", "owner": owner} for owner in CHANNELS],
                "doffed": {"after": 60, "charging": 60, "overnight": "03:00-03:01"},
                "signal_lost": {"after": 60},
            },
        )
        house.hub.announced.connect(self._note)

    def _note(self, wearer, payload):
        self.events[payload["type"]] += 1
        if payload["type"] == "alert" and payload["stage"] == "raised":
            self.raised[sys.intern(payload["id"])] = payload["kind"]
            self._facts[payload["id"]] = payload

    async def _day(self):
        faults = (
            self._link_drop,
            self._bad_samples,
            self._broker_restart,
            self._clock_step,
            self._full_disk,
            self._failing_channels,
        )
        async with asyncio.TaskGroup() as group:
            for fault in faults:
                group.create_task(self._now_and_then(contextlib.contextmanager(fault)))
            group.create_task(self._take_the_pulse())
            await self._life.act(self._plan.pottering)
            self._falling = True
            await self._life.act(FALL)
            self._falling = False
            await self._life.act(self._evening)
        await self._command(acknowledge=True)
        await self._life.act([("rest", CALM_S)])

    async def _now_and_then(self, fault):
        """Each fault begins with an SOS, so that there is always an alert to lose."""
        slot_s = self._faulty_s / self._plan.faults_a_day - 1
        for _ in range(self._plan.faults_a_day):
            lasts_s = self._random.uniform(0.25, 1) * self._plan.longest_fault_s
            await asyncio.sleep(before_s := self._random.uniform(0, slot_s - lasts_s))
            with fault():
                self.faults[fault.__name__.strip("_")] += 1
                await self._command(acknowledge=(await self._command(sos=True))["sos"])
                await asyncio.sleep(lasts_s)
            await asyncio.sleep(slot_s - before_s - lasts_s)

    async def _take_the_pulse(self):
        await self._command(heart_mode="ppg")
        await asyncio.sleep(self._plan.ppg_s)
        await self._command(heart_mode="scg")

    def _command(self, **command):
        return self._house.hub.commands.run(self._house.me, command)

    def _on_the_air(self, block):
        """The fall itself always gets through: what was never received cannot be alerted."""
        if self._falling:
            return block
        if self._house.link_dropped.is_set():
            return None
        return self._spoil(block) if self._spoil else block

    def _link_drop(self):
        self._house.link_dropped.set()
        yield
        self._house.link_dropped.clear()

    def _bad_samples(self):
        def spoil(block):
            factor = self._random.choice([np.nan, np.inf, 1, 1, 1])
            time_s = self._random.choice(
                [block.time_s[::-1], block.time_s - 40, block.time_s.round(), block.time_s]
            )
            return replace(block, time_s=time_s, values=block.values * factor)

        self._spoil = spoil
        yield
        self._spoil = None

    def _broker_restart(self):
        self._house.broker.set_connected(False)
        yield
        self._house.broker.set_connected(True)

    def _clock_step(self):
        step_s = self._random.choice([-1.7e9, -DAY_S, -3600, 3600, DAY_S])
        self._house.clock.wall_offset_s += step_s
        yield
        self._house.clock.wall_offset_s -= step_s

    def _full_disk(self):
        with full_disk():
            yield
            self.faults["refused_write"] += bool(self._house.hub.store.write_fault)

    def _failing_channels(self):
        self._house.faults |= dict(zip(CHANNELS, self._random.sample(["hangs", "raises"], 2), strict=True))
        yield
        self._house.faults |= dict.fromkeys(CHANNELS)

    def _collect_deliveries(self):
        """And empty the stand-ins, whose growth is not the daemon's."""
        house = self._house
        alerts = [json.loads(payload) for topic, payload, _ in house.broker.sent if topic.endswith("/alert")]
        for channel, notices in (house.received | {"broker": alerts}).items():
            self.delivered[channel] |= {
                sys.intern(notice["id"]) for notice in notices if self._tells_all(notice)
            }
        told = set.intersection(*(self.delivered[channel] for channel in (*CHANNELS, "broker")))
        self._facts = {key: first for key, first in self._facts.items() if key not in told}
        house.received.clear()
        house.broker.sent.clear()

    def _tells_all(self, notice):
        first = self._facts.get(notice["id"])
        return first and tells(notice, first["kind"], first["time"], first["cause"])

    def _census(self):
        usage, store = Usage(), self._house.hub.store
        rows = sum(len(database.read_history(store.path.parent, kind)) for kind in ("alerts", "nights"))
        gc.collect()
        return Census(
            memory_mb=usage.memory_mb(),
            allocations=sys.getallocatedblocks() - len(self.raised),
            descriptors=usage.descriptors(),
            threads=usage.threads(),
            tasks=len(asyncio.all_tasks(self._house.loop)),
            database_kb=sum(file.stat().st_size for file in store.path.parent.glob("*.db*")) / 1000,
            history_rows=rows,
        )
