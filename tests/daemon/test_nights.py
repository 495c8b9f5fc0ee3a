"""Nights through the daemon, on a clock that the test moves."""

import asyncio
import csv
from datetime import datetime

import pytest

from lab.rigs.daemons import cli, write_settings
from tests.support.recordings import save_streams, swaying
from tests.support.wrists import slow
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.daemon.storage.night_record import Night
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.devices.replay import Replay

EVENING_S = datetime.fromisoformat("2026-10-24T22:00:00+02:00").timestamp()
"""In Berlin the clocks go back that night."""


class HandClock(Clock):
    def __init__(self, wall_s):
        super().__init__("Europe/Berlin")
        self.booted_s = self.now_s = wall_s

    def wall_s(self):
        return self.now_s

    def monotonic_s(self):
        return self.now_s - self.booted_s


@pytest.fixture
def config(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(Replay, "run", lambda _: asyncio.Event().wait())
    (tmp_path / "data").mkdir()
    band = {"plugin": "replay", "path": save_streams(tmp_path / "unused", wrist_acc=swaying(1))}
    wearers = {"me": {"name": "<b>Me</b>", "devices": [band]}}
    return write_settings(tmp_path, mosquitto.url, timezone="Europe/Berlin", wearers=wearers)


async def live_through(config, table):
    """One run of the daemon. Gives the state at its start and at its end, and the stored nights."""
    clock = HandClock(table[0, 0])
    async with Daemon(load_settings(config), clock) as daemon:
        wearer = daemon.hub.wearers["me"]
        at_start = dict(wearer.state)
        for first in range(0, len(table), 20):
            rows = table[first : first + 20]
            clock.now_s = rows[-1, 0]
            wearer.devices[0].deliver(Samples("wrist", "acc", rows[:, 0], rows[:, 1:]))
        stored = await daemon.hub.commands.run(wearer, {"nights": 7})
        with pytest.raises(InputError, match="say how many"):
            await daemon.hub.commands.run(wearer, {"nights": "all"})
        weeks = (await daemon.hub.commands.run(wearer, {"sleep_trends": True}))["sleep_trends"]["weeks"]
        assert len(weeks) == any(not (night["nap"] or night["so_far"]) for night in stored["nights"])
        return at_start, dict(wearer.state), [Night.from_document(night) for night in stored["nights"]]


async def test_a_night_is_right_across_midnight_a_clock_change_and_a_restart(config, tmp_path):
    table = slow(("up", 60), ("sleep", 540), ("up", 60), start_s=EVENING_S)
    _, state, nights = await live_through(config, table[:400])
    assert (state["sleep"], state["total_sleep_min"], nights) == ("asleep", None, [])
    _, state, (night,) = await live_through(config, table[410:])
    assert night.total_sleep_min + night.onset_latency_min == pytest.approx(535, abs=5)
    assert (state["total_sleep_min"], state["awakenings"]) == (night.total_sleep_min, 0)
    assert state["unmonitored_min"] == pytest.approx(5, abs=1.5)
    assert 90 < state["sleep_efficiency"] < 100

    (row,) = csv.DictReader(cli("report", "-c", config, "--csv", "-o", "-").stdout.splitlines())
    assert (row["date"], row["kind"]) == ("2026-10-25", "night")
    assert (row["in_bed"][:15], row["in_bed"][-6:]) == ("2026-10-24T23:0", "+02:00")
    assert (row["woke"][:15], row["woke"][-6:]) == ("2026-10-25T06:5", "+01:00")
    assert cli("report", "-c", config, cwd=tmp_path).returncode == 0
    page = (tmp_path / "sleep.html").read_text()
    assert "Night ending 2026-10-25" in page
    assert "across a change of the clocks" in page
    assert "<h1>&lt;b&gt;Me&lt;/b&gt;</h1>" in page
    refused = cli("report", "-c", config, "--date", "2026-10-24")
    assert refused.returncode == 2
    assert "the nights run from 2026-10-25" in refused.stderr


async def test_a_resumed_night_replaces_its_first_summary_and_a_nap_stays_apart(config):
    spells = ("up", 30), ("sleep", 240), ("up", 50), ("sleep", 120), ("up", 180), ("sleep", 70), ("up", 45)
    table = slow(*spells, start_s=EVENING_S)
    _, first_state, (first,) = await live_through(config, table[:630])
    restored, state, (nap, night) = await live_through(config, table[632:])
    assert restored["total_sleep_min"] == first_state["total_sleep_min"] == first.total_sleep_min
    assert (nap.nap, night.nap) == (True, False)
    assert state["total_sleep_min"] == night.total_sleep_min > first.total_sleep_min + 80


async def test_last_night_so_far_is_stored_on_getting_up_and_the_finished_night_replaces_it(config):
    table = slow(("up", 30), ("sleep", 510), ("up", 45), start_s=EVENING_S)
    _, state, (so_far,) = await live_through(config, table[:1096])
    assert (so_far.so_far, so_far.cut_short, state["night"]) == (True, False, "day")
    assert state["total_sleep_min"] == so_far.total_sleep_min > 480
    assert "so far</h2>" in cli("report", "-c", config, "-o", "-").stdout
    _, _, (night,) = await live_through(config, table[1097:])
    assert (night.so_far, night.total_sleep_min) == (False, pytest.approx(so_far.total_sleep_min, abs=5))
    assert "me,month,2026-10-01,1," in cli("report", "-c", config, "--trends", "--csv", "-o", "-").stdout
