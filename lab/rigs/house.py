"""The daemon in this process, on a clock that skips every wait, for tests that span hours or months.

SQLite is real. The broker is a stand-in, since a real one cannot share that clock.
"""

import asyncio
import json
import selectors
from importlib.metadata import EntryPoint
from typing import ClassVar

import numpy as np

from lab.rigs.daemons import write_settings
from lab.rigs.memory_broker import MemoryBroker
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.mqtt import link
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.plugins.action import ActionError, ActionPlugin, ActionSettings, NotSentError
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings
from wearable2mqtt.plugins.registry import action_plugins, device_plugins

NOON_S = 1_781_092_800.0
"""Wednesday 10 June 2026, 12:00 UTC."""


class SkippingLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._now_s, self._threads_at_work = 0.0, 0
        loop = self

        class Selector(selectors.DefaultSelector):
            def select(self, timeout=None):
                if timeout is None or (timeout and loop._threads_at_work):
                    return super().select(None)
                loop._now_s += timeout
                return super().select(0)

        super().__init__(Selector())
        self._clock_resolution = 1e-6

    def time(self):
        return self._now_s

    def stall(self, duration_s):
        """As SIGSTOP does."""
        self._now_s += duration_s

    def run_in_executor(self, executor, work, *arguments):
        def done(_):
            self._threads_at_work -= 1

        self._threads_at_work += 1
        future = super().run_in_executor(executor, work, *arguments)
        future.add_done_callback(done)
        return future


class SkippingClock(Clock):
    def __init__(self, loop, timezone):
        super().__init__(timezone)
        self._loop, self.wall_offset_s = loop, NOON_S

    def monotonic_s(self):
        return self._loop.time()

    def wall_s(self):
        return self._loop.time() + self.wall_offset_s


class Band(DevicePlugin):
    """Sends one heart rate a second while `sending`: a sign of life that gives the detectors little to do."""

    settings_model = DeviceSettings
    house: ClassVar

    def capabilities(self):
        return Capabilities(streams=frozenset({(self.settings.placement, "hr")}), buzzes=True, latency_s=1)

    async def run(self):
        while True:
            if self.settings.placement not in self.house.silent:
                self.context.deliver(
                    Samples(self.settings.placement, "hr", np.array([self.context.now_s()]), np.ones((1, 1)))
                )
            await asyncio.sleep(1)

    async def buzz(self, duration_s):
        self.house.buzzes.append(duration_s)


class PhoneSettings(ActionSettings):
    owner: str = "first"


class Phone(ActionPlugin):
    """Keeps what it is sent, unless the test has given its owner a fault."""

    settings_model = PhoneSettings
    house: ClassVar

    async def run(self, event):
        house, owner = self.house, self.settings.owner
        house.on_attempt(owner, event)
        fault = house.faults.get(owner)
        if fault == "hangs":
            await asyncio.Event().wait()
        elif fault:
            raise {"refuses": ActionError, "unreachable": NotSentError, "raises": KeyError}[fault](fault)
        house.received.setdefault(owner, []).append(event | {"at_s": house.loop.time()})


class House:
    def __init__(self, folder, monkeypatch):
        self.folder, self.loop = folder, SkippingLoop()
        self.broker = MemoryBroker(self.loop)
        self.clock = SkippingClock(self.loop, "UTC")
        self.received, self.faults, self.buzzes, self.silent = {}, {}, [], set()
        self.on_attempt, self.on_close = lambda owner, event: None, []
        self.daemon = self.settings = None
        monkeypatch.setattr(link, "Connection", self.broker.connection)
        self._monkeypatch = monkeypatch
        self.install(Band, Phone)

    def install(self, *plugins):
        """Each under its class's name in lower case."""
        for plugin in plugins:
            registry = device_plugins() if issubclass(plugin, DevicePlugin) else action_plugins()
            name = plugin.__name__.lower()
            entry = EntryPoint(name, f"{plugin.__module__}:{plugin.__name__}", "")
            self._monkeypatch.setattr(plugin, "house", self, raising=False)
            self._monkeypatch.setitem(registry._entries, name, entry)

    def start(self, me=None, detectors=False, **settings):
        """Without `detectors`, the test itself says what the wearer does."""
        self.settings = {"me": me, "detectors": detectors, **settings}
        return self.start_from(self._write(**self.settings), detectors)

    def change(self, **changes):
        """As a reload does."""
        settings = self.settings | changes
        applied = self.run(self.daemon.apply(load_settings(self._write(**settings))))
        self.settings = settings
        self._meet_wearers(settings["detectors"])
        return applied

    def _write(self, me, detectors, **settings):
        settings.setdefault("wearers", {"me": {"name": "Mum", "devices": [{"plugin": "band"}]} | (me or {})})
        return write_settings(self.folder, "mqtt://127.0.0.1:1", **settings)

    def start_from(self, settings_path, detectors=True):
        self.daemon = Daemon(load_settings(settings_path), self.clock)
        self.run(self.daemon.__aenter__())
        return self._meet_wearers(detectors)

    def _meet_wearers(self, detectors):
        self.hub, self.me = self.daemon.hub, next(iter(self.daemon.hub.wearers.values()), None)
        for wearer in self.hub.wearers.values():
            if not detectors:
                wearer.pipeline.detectors.clear()
        return self

    def stop(self):
        if self.daemon:
            self.run(self.daemon.__aexit__())
        self.daemon = None

    def crash(self):
        """As kill -9: what has not reached the disk by now never does."""

        def dead(work):
            raise OSError("the process is gone")

        async def lost(*_):
            pass

        self.hub.store._in_thread, self.hub.store.write_note = dead, lost
        for session in list(self.broker.sessions.values()):
            if session.connection:
                self.broker.drop(session.connection)
        self.stop()

    def restart(self, crash=False, down_s=0, **changes):
        self.crash() if crash else self.stop()
        self.wait(down_s)
        self.start(**self.settings | changes)

    def run(self, awaitable):
        return self.loop.run_until_complete(awaitable)

    def wait(self, duration_s):
        self.run(asyncio.sleep(duration_s))

    def command(self, wearer=None, **command):
        return self.run(self.hub.commands.run(wearer or self.me, command))

    def happen(self, kind, then_s=0.1, **fields):
        async def announce():
            self.me.announce(kind(**{"time_s": self.me.timeline.now_s()} | fields))
            await asyncio.sleep(then_s)

        self.run(announce())

    def notices(self, owner="first"):
        return [(notice["kind"], notice["stage"]) for notice in self.received.get(owner, [])]

    @property
    def state(self):
        return json.loads(self.broker.retained[f"wearable2mqtt/{self.me.id}"])

    def close(self):
        for ending in self.on_close:
            ending()
        self.stop()
        self.loop.close()
