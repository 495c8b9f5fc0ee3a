"""The real program.js, uploaded by the plugin and run under Node."""

import asyncio

import numpy as np
import pytest

from tests.fakes import banglejs
from tests.fakes.radio import until
from tests.fakes.signals import wave_in, waves
from wearable2mqtt.plugins.devices.banglejs import BangleJs, session


@pytest.fixture
def bangle(bluez):
    watch = bluez.add(banglejs.BangleJs(speed=30))
    watch.feed(acc=waves(600), ppg=waves(600, [300], 5000))
    yield watch
    assert watch.watch["errors"] == []


def as_found(watch):
    state = watch["hooks"], watch["hrmUsers"], watch["accRateHz"], watch["options"]["powerSave"], watch["app"]
    return state == (0, [], 12.5, True, "clock")


@pytest.mark.parametrize(("rate_hz", "mtu"), [(12.5, 23), (25, 131), (50, 53)])
async def test_it_streams_acceleration_and_ppg_on_the_watch_s_clock(host, bangle, rate_hz, mtu):
    bangle.mtu = mtu
    host.want(ppg=True)
    async with host.running(BangleJs, bangle, acc_rate_hz=rate_hz):
        await until(lambda: host.count("ppg") > 500)
        assert bangle.watch["options"]["hrmWearDetect"] is False
    for sensor, amplitudes in {"acc": (0.5, 0.25, 0.1), "ppg": [300]}.items():
        found, error = wave_in(host.times(sensor)[-200:], host.values(sensor)[-200:])
        assert found == pytest.approx(amplitudes, rel=0.01)
        assert error < 0.03 * amplitudes[0]
    assert 1 / np.median(np.diff(host.times("acc"))) == pytest.approx(rate_hz, rel=0.005)
    assert (host.lost_samples, host.bad_packets) == (0, 0)
    assert as_found(bangle.watch)


async def test_ppg_switching_charging_buzz_and_button(host, bangle):
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))
        assert (bangle.ppg_on, host.status["charging"], host.status["battery_percent"]) == (False, False, 80)
        host.want(ppg=True)
        await until(lambda: host.count("ppg"))
        host.want(ppg=False)
        await until(lambda: not bangle.ppg_on)
        await host.plugin.buzz(0.4)
        assert bangle.watch["buzzes"] == [400]
        bangle.press_button(times=2)
        await asyncio.sleep(session.PRESS_GAP_S + 0.3)
        bangle.press_button(times=1)
        bangle.set_charging(True)
        await until(lambda: host.status["charging"])
        assert host.presses == 0
        bangle.press_button(times=3)
        await until(lambda: host.presses == 1)


@pytest.mark.parametrize("warned", [True, False])
async def test_it_survives_an_app_switch_on_the_same_link(host, bangle, warned, monkeypatch):
    monkeypatch.setattr(session, "UPLOAD_AGAIN_S", 100 if warned else 0.5)
    host.want(ppg=True)
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("ppg") > 100)
        bangle.switch_app(warned)
        before = host.count("ppg")
        await until(lambda: host.count("ppg") > before + 300)
    assert bangle.connections == 1
    assert np.diff(host.times("acc")).min() > 0


async def test_a_second_upload_replaces_the_first(host, bangle):
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))
        hooks, before = bangle.watch["hooks"], len(bangle.commands)
        bangle.notify(banglejs.FROM_WATCH, b'W2M["end"]\r\n')
        await until(lambda: len(bangle.commands) > before and bangle.commands[-1].endswith(b"\n"))
        before = host.count("acc")
        await until(lambda: host.count("acc") > before + 100)
        assert bangle.watch["hooks"] == hooks
    assert as_found(bangle.watch)


async def test_the_watch_cleans_up_by_itself_when_the_link_drops(host, bangle, bluez):
    host.want(ppg=True)
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("ppg") and host.count("acc"))
        bluez.remove(bangle)
        assert as_found(bangle.watch)
        await until(lambda: not host.status["connected"])
        await host.plugin.buzz(1)
        bluez.add(bangle)


async def test_exclusive_use_stops_the_apps_needs_one_press_and_brings_the_clock_back(
    host, bangle, monkeypatch
):
    monkeypatch.setattr(session, "RESET_S", 0.01)
    async with host.running(BangleJs, bangle, exclusive=True):
        await until(lambda: host.count("acc"))
        assert bangle.watch["app"] is None
        bangle.press_button(times=1)
        await until(lambda: host.presses == 1)
    assert as_found(bangle.watch)


async def test_losses_are_counted_from_the_counter_and_other_output_is_ignored(host, bluez):
    bangle = bluez.add(banglejs.BangleJs(speed=30))
    bangle.mtu = 200
    bangle.feed(acc=[[0, 0, 0, 1], [600, 0, 0, 1]])
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))
        bangle.notify(banglejs.FROM_WATCH, b'>{"t":"status"}\r\nW2M["acc",1\r\n')
        bangle.lose_packets = 2
        await until(lambda: host.lost_samples)
    assert (host.lost_samples, host.bad_packets) == (2 * 13, 1)
