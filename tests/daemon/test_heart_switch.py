"""The sensing policy from emulated Polars, through bleak and the daemon, to a real broker."""

import asyncio
from itertools import groupby

import numpy as np

from benchmarks.scg_model import resting_chest
from lab.rigs.daemons import wait_until, write_settings
from tests.fakes.fixtures import adapter, bluez, timing  # noqa: F401
from tests.fakes.polar import PolarH10, VeritySense
from tests.fakes.timeline import Timeline
from tests.support.pipelines import of_type
from tests.support.pulses import acceleration, noise, pulse, swing, table, times
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.settings.file import load_settings

BPM = 72
WALK_S, REST_S, UNDRESS_S, DOFFED_S, END_S = 50, 100, 170, 190, 480
STATE = "wearable2mqtt/me"


def signals():
    """What the band and the strap sense. The strap reports no rate of its own, which would hide any gap."""
    chest, _ = resting_chest(END_S, 200, BPM)
    time_s = chest[:, 0]
    moving = ((time_s >= WALK_S) & (time_s < REST_S)) | ((time_s >= UNDRESS_S) & (time_s < DOFFED_S))
    jolts = np.random.default_rng(0).normal(0, 0.05, (len(time_s), 3))
    movement = (swing(time_s, 110) + jolts) * moving[:, None]
    worn = time_s < DOFFED_S
    chest[:, 1:] += movement / 2
    chest[~worn] = acceleration(time_s)[~worn]
    light = np.where(worn, pulse(time_s, BPM) + movement[:, 1], noise(time_s, 0.05))
    band = {"acc": acceleration(time_s, movement), "ppg": table(time_s, 2e5 + 2000 * light)}
    return band, {"acc": chest, "hr": table(times(END_S, 1), np.zeros(END_S))}


async def until(condition):
    await asyncio.to_thread(wait_until, condition, 120)


async def test_rest_walk_rest_doffed(tmp_path, monkeypatch, mosquitto, subscriber, bluez, adapter):  # noqa: F811
    monkeypatch.setattr("wearable2mqtt.daemon.bluetooth.adapter.BluetoothAdapter", lambda _: adapter)
    timeline = Timeline(speed=40)
    band, strap = VeritySense(timeline=timeline), PolarH10(timeline=timeline)
    timeline.feed(dict(zip((band, strap), signals(), strict=True)))
    devices = []
    for placement, wearable in (("wrist", band), ("chest", strap)):
        bluez.add(wearable)
        devices.append({"plugin": "polar", "address": wearable.address, "placement": placement})
    settings = load_settings(write_settings(tmp_path, mosquitto.url, wearers={"me": {"devices": devices}}))

    async def play_to(position_s, speed):
        timeline.speed = speed
        await until(lambda: timeline.position_s >= position_s)

    events = []  # In the samples' time: that on MQTT is the wall clock's, which does not speed up.
    async with Daemon(settings) as daemon:
        daemon.hub.detected.connect(lambda _, event, payload: events.append(event))
        # A command's round trip takes real time, so the timed handovers play nearly at their own pace.
        for start_s in (WALK_S, UNDRESS_S):
            await play_to(start_s - 4, 40)
            await play_to(start_s + 5, 3)
        await play_to(DOFFED_S, 40)
        strap.contact = False
        await until(lambda: subscriber.on(f"{STATE}/event/sensing", mode="off", reason="doffed"))
        await until(lambda: subscriber.last(STATE)["sensing"] == "off" and not band.ppg_on)
        state = subscriber.last(STATE)

    switches = [(command, time_s) for command, sensor, time_s in band.history if sensor == "ppg"]
    assert [command for command, _ in switches[:6]] == ["start", "stop"] * 3
    moments_s = [time_s for _, time_s in switches[1:6]]
    assert np.searchsorted((WALK_S, REST_S, UNDRESS_S, DOFFED_S), moments_s).tolist() == [0, 1, 2, 3, 4]
    assert not band.refusals
    modes = [event["mode"] for event in subscriber.on(f"{STATE}/event/sensing")]
    assert modes[modes.index("ppg") :] == ["ppg", "scg", "ppg", "scg", "ppg", "off"]

    rates = of_type(events, "heart_rate")
    sources = [source for source, _ in groupby((rate.source, rate.placement) for rate in rates)]
    assert sources[-4:] == [("scg", "chest"), ("ppg", "wrist")] * 2
    decided_s = [rate.decided_s for rate in rates]
    assert np.diff(decided_s).max() <= 10
    assert DOFFED_S - 20 < np.ptp(decided_s) < DOFFED_S + 15
    assert max(abs(rate.bpm - BPM) for rate in rates if rate.quality > 0.3) < 4
    assert (state["worn"], state["heart_rate"]) == (False, None)
