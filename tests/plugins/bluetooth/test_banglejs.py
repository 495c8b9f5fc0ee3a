"""The real program.js, uploaded by the plugin and run under Node."""

import numpy as np
import pytest

from tests.fakes import banglejs
from tests.fakes.radio import until
from tests.fakes.signals import wave_in, waves
from wearable2mqtt.plugins.devices.banglejs import BangleJs, session


@pytest.fixture
def bangle(radio):
    watch = radio.add(banglejs.BangleJs(speed=30))
    watch.feed(acc=waves(600), ppg=waves(600, [300], 5000))
    yield watch
    assert watch.watch["errors"] == []


def sensors_rest(watch):
    chip = watch["registers"]["24"], watch["accRateHz"], watch["options"]["powerSave"]
    return (
        chip == (0xAC, 12.5, True) and not watch["hrmUsers"] and watch["options"].get("hrmWearDetect", True)
    )


def as_found(bangle):
    """The sensors at once, and the rest when it is clear that the daemon is not just restarting."""
    assert sensors_rest(bangle.watch)
    bangle.pass_time(602)
    watch = bangle.watch
    state = (
        watch["hooks"],
        watch["app"],
        watch["options"]["btnLoadTimeout"],
        watch["flashWrites"],
        bangle.screen,
    )
    return state == (0, "clock", 1500, 0, [])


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
    assert as_found(bangle)


async def test_ppg_switching_charging_and_buzz(host, bangle):
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))
        assert (bangle.ppg_on, host.status["charging"], host.status["battery_percent"]) == (False, False, 80)
        host.want(ppg=True)
        await until(lambda: host.count("ppg"))
        host.want(ppg=False)
        await until(lambda: not bangle.ppg_on)
        await host.plugin.buzz(0.4)
        assert bangle.watch["buzzes"] == [400]
        bangle.set_charging(True)
        await until(lambda: host.status["charging"])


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


async def test_an_app_that_is_slow_to_load_is_not_broken_into(host, bangle):
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))
        typed = len(bangle.commands)
        bangle.switch_app(slow=True)
        await until(lambda: len(bangle.commands) > typed)
        bangle.finish_loading()
        before = host.count("acc")
        await until(lambda: host.count("acc") > before + 100)
        assert (bangle.watch["app"], bangle.watch["killedApps"], bangle.watch["uploads"]) == (
            "launcher",
            0,
            2,
        )


async def test_a_new_link_finds_the_program_and_new_settings_replace_it(host, bangle):
    async def stream(**settings):
        before = host.count("acc")
        async with host.running(BangleJs, bangle, **settings):
            await until(lambda: host.count("acc") > before + 100)
            return bangle.watch["uploads"], bangle.watch["hooks"], bangle.watch["accRateHz"]

    _, hooks, _ = await stream()
    assert await stream() == (1, hooks, 25)
    assert await stream(acc_rate_hz=50) == (2, hooks, 50)
    assert as_found(bangle)


async def test_a_line_cut_off_by_a_lost_link_does_not_spoil_the_next(host, bangle):
    bangle.on_write(banglejs.TO_WATCH, b"\x10(function (options) {if (glo")
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))


async def test_a_bangle_1_has_no_wear_detection_to_switch_off(host, radio):
    bangle = radio.add(banglejs.BangleJs(speed=30, model=1))
    bangle.feed(acc=waves(600))
    host.want(ppg=True)
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("ppg") > 200)
    assert 1 / np.median(np.diff(host.times("ppg"))) == pytest.approx(50, rel=0.01)
    assert bangle.watch["errors"] == []


async def test_firmware_that_passes_on_every_other_ppg_sample_is_timed_right(host, bangle):
    bangle.ppg_rate_hz = 12.5
    host.want(ppg=True)
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("ppg") > 300)
    found, error = wave_in(host.times("ppg")[-150:], host.values("ppg")[-150:])
    assert (found[0], host.lost_samples) == (pytest.approx(300, rel=0.01), 0)
    assert error < 10


async def test_the_watch_rests_its_sensors_by_itself_when_the_link_drops(host, bangle, radio):
    host.want(ppg=True)
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("ppg") and host.count("acc"))
        radio.remove(bangle)
        assert sensors_rest(bangle.watch)
        await until(lambda: not host.status["connected"])
        await host.plugin.buzz(1)
        radio.add(bangle)


async def test_exclusive_use_stops_the_apps_and_brings_the_clock_back(host, bangle, monkeypatch):
    monkeypatch.setattr(session, "RESET_S", 0.01)
    async with host.running(BangleJs, bangle, exclusive=True):
        await until(lambda: host.count("acc"))
        assert bangle.watch["app"] is None
    assert as_found(bangle)


async def test_losses_are_counted_from_the_counter_and_other_output_is_ignored(host, radio):
    bangle = radio.add(banglejs.BangleJs(speed=30))
    bangle.mtu = 200
    bangle.feed(acc=[[0, 0, 0, 1], [600, 0, 0, 1]])
    async with host.running(BangleJs, bangle):
        await until(lambda: host.count("acc"))
        bangle.notify(banglejs.FROM_WATCH, b'>{"t":"status"}\r\nW2M["acc",1\r\n')
        bangle.lose_packets = 6
        await until(lambda: host.lost_samples)
    # Some of those packets held a signal strength, and no samples.
    assert (host.lost_samples in (3 * 13, 4 * 13, 5 * 13, 6 * 13), host.bad_packets) == (True, 1)
