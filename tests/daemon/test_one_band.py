"""The sensing policy from one emulated Bangle.js, through its real program, bleak and the daemon."""

import asyncio
from contextlib import asynccontextmanager

import numpy as np
import pytest

from lab.rigs.daemons import wait_until, write_settings
from tests.fakes.banglejs import BangleJs
from tests.fakes.fixtures import adapter, bluez, timing  # noqa: F401
from tests.fakes.timeline import Timeline
from tests.support.pipelines import of_type
from tests.support.pulses import felt_pulse, pulse, swing, table, times
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.settings.file import load_settings

BPM = 72
WALK_S, REST_S, END_S = 110, 150, 600


class Watch(BangleJs):
    """Notes when its optical sensor and its accelerometer's rate really change."""

    def __init__(self):
        super().__init__(timeline=Timeline(speed=10))
        self.lit_s, self.darkened_s, self.rates_hz = [], [], []
        time_s = times(END_S, 100)
        movement = swing(time_s, 110) * ((time_s >= WALK_S) & (time_s < REST_S))[:, None]
        felt = felt_pulse(time_s, BPM, strength_g=0.01)
        felt[:, 1:] += movement
        self.timeline.feed(
            {self: {"acc": felt, "ppg": table(time_s, 2000 + 200 * (pulse(time_s, BPM) + movement[:, 1]))}}
        )

    def on_write(self, uuid, data):
        was_on = self.ppg_on
        super().on_write(uuid, data)
        if self.ppg_on != was_on:
            (self.lit_s if self.ppg_on else self.darkened_s).append(self.timeline.position_s)
        if self.rates_hz[-1:] != [self.watch["accRateHz"]]:
            self.rates_hz.append(self.watch["accRateHz"])

    async def play_to(self, position_s, speed):
        self.timeline.speed = speed
        await asyncio.to_thread(wait_until, lambda: self.timeline.position_s >= position_s, 120)


@pytest.fixture
def worn(tmp_path, monkeypatch, mosquitto, bluez, adapter):  # noqa: F811
    monkeypatch.setattr("wearable2mqtt.daemon.bluetooth.adapter.BluetoothAdapter", lambda _: adapter)

    @asynccontextmanager
    async def running(heart, **device):
        watch, events = Watch(), []
        bluez.add(watch)
        me = {"heart": heart, "devices": [{"plugin": "banglejs", "address": watch.address, **device}]}
        async with Daemon(
            load_settings(write_settings(tmp_path, mosquitto.url, wearers={"me": me}))
        ) as daemon:
            daemon.hub.detected.connect(lambda _, event, payload: events.append(event))
            yield watch, events, daemon.hub.wearers["me"]
        assert watch.watch["errors"] == []

    return running


async def test_a_still_wrist_darkens_the_ppg_and_a_walk_lights_it_with_no_long_gap(worn):
    async with worn({}, acc_rate_hz=12.5) as (watch, events, me):
        # A command's round trip takes real time, so the timed handover plays nearly at its own pace.
        await watch.play_to(WALK_S - 3, 10)
        dark_at_rest = not watch.ppg_on
        await watch.play_to(WALK_S + 4, 3)
        await watch.play_to(REST_S + 60, 15)
        assert dark_at_rest
        assert not watch.ppg_on
        assert any(WALK_S < time_s < WALK_S + 4 for time_s in watch.lit_s)
        assert not any(WALK_S < time_s < REST_S + 10 for time_s in watch.darkened_s)
        assert watch.rates_hz == [12.5, 25, 12.5, 25]
        assert me.devices[0].lost_samples == 0
    rates = of_type(events, "heart_rate")
    assert {rate.source for rate in rates} == {"ppg", "scg"}
    assert np.diff([rate.decided_s for rate in rates]).max() <= 10
    assert max(abs(rate.bpm - BPM) for rate in rates) < 4


async def test_spot_readings_light_it_briefly_and_keep_the_rate_in_between(worn):
    async with worn({"mode": "spot", "spot_every_min": 1}, acc_rate_hz=12.5) as (watch, events, me):
        await watch.play_to(WALK_S, 15)
        assert (watch.ppg_on, me.state["heart_rate"], me.state["worn"]) == (
            False,
            pytest.approx(BPM, abs=2),
            True,
        )
        assert (len(watch.lit_s), watch.rates_hz) == (2, [12.5])
        assert watch.lit_s[1] - watch.darkened_s[0] == pytest.approx(60, abs=8)
        assert watch.darkened_s[1] - watch.lit_s[1] < 25
    assert {event.reason for event in of_type(events, "sensing")} >= {"spot", "between_spots"}
