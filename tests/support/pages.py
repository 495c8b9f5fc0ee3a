"""The daemon in this process with its page on a free loopback port, and Chromium to look at it."""

import contextlib
import shutil

import numpy as np

from lab.rigs.daemons import write_settings
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.features.web.feature import Web
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.daemon.storage.night_record import COLLECTION, Night

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SILENT = {"plugin": "mqtt", "topic": "band/samples"}


def simulated(*scenes, **settings):
    """Each scene is a name, a duration and a speed."""
    scenes = [dict(zip(("name", "duration", "speed"), scene, strict=True)) for scene in scenes]
    return {"plugin": "simulated", "scenes": scenes, **settings}


class Site:
    def __init__(self, daemon):
        self.hub, self.web = daemon.hub, daemon.feature(Web)
        self.url, self.me = self.web.url, next(iter(self.hub.wearers.values()))

    def happen(self, kind, **fields):
        self.me.announce(kind(**{"time_s": self.me.timeline.now_s()} | fields))

    async def command(self, **command):
        return await self.hub.commands.run(self.me, command)

    def store_night(self, days_ago, hours=7.0, bedtime_h=-1.0, nap=False):
        """`bedtime_h` counts from the midnight of that day. Every sixth 20 minutes is awake."""
        midnight = self.hub.clock.local().replace(hour=0, minute=0, second=0, microsecond=0)
        states = (("S" * 200 + "W" * 40) * 12)[: round(hours * 120)]
        asleep = np.array(list(states)) == "S"
        night = Night(
            wearer=self.me.id,
            in_bed_s=round(midnight.timestamp() - 86400 * days_ago + 3600 * bedtime_h),
            nap=nap,
            total_sleep_min=states.count("S") / 2,
            onset_latency_min=0,
            wake_after_onset_min=states.count("W") / 2,
            efficiency=float(asleep.mean()),
            awakenings=states.count("SW"),
            resting_heart_rate=54,
            unmonitored_min=0,
            states=states,
            movement=np.where(asleep, 0, 40).tolist(),
            heart_rate_bpm=np.where(asleep, 54, 66).tolist(),
        )
        self.hub.store.record(COLLECTION, str(night.in_bed_s), self.me.id, night.woke_s, night.document())


@contextlib.asynccontextmanager
async def serving(folder, broker, device=SILENT, me=None, web=None, **settings):
    settings.setdefault("wearers", {"me": {"devices": [device]} | (me or {})})
    (folder / "data").mkdir(parents=True, exist_ok=True)
    path = write_settings(folder, broker.url, web={"port": 0} | (web or {}), **settings)
    async with Daemon(load_settings(path)) as daemon:
        yield Site(daemon)


@contextlib.asynccontextmanager
async def chromium():
    from playwright.async_api import async_playwright

    program = shutil.which("chromium")
    assert program, "these tests need Chromium"
    async with async_playwright() as driver:
        browser = await driver.chromium.launch(executable_path=program, args=CHROMIUM_FLAGS)
        yield browser
        await browser.close()
