import numpy as np
import pytest
from pydantic import ValidationError

from tests.fakes import heart_rate, movesense, pinetime, witmotion
from tests.fakes.radio import until
from tests.fakes.signals import wave_in, waves
from wearable2mqtt.daemon.core.limitations import ruled_out
from wearable2mqtt.plugins.devices.heart_rate import HeartRateStrap
from wearable2mqtt.plugins.devices.movesense import Movesense
from wearable2mqtt.plugins.devices.pinetime import PineTime
from wearable2mqtt.plugins.devices.witmotion import WitMotion


@pytest.mark.parametrize("stock_firmware", [True, False])
async def test_movesense_streams_and_joins_two_part_packets(host, radio, stock_firmware):
    sensor = radio.add(movesense.Movesense(speed=10))
    sensor.stock_firmware = stock_firmware
    sensor.feed(acc=waves(300), gyro=waves(300, (200, 100, 50), 0), hr=[[0, 75], [300, 75]])
    async with host.running(Movesense, sensor, acc_rate_hz=104):
        await until(lambda: host.count("acc") and host.count("rr"))
        assert sensor.subscriptions == ["/Meas/Acc/104", "/Meas/HR"]
        host.want(gyro=True)
        await until(lambda: host.count("gyro") > 800)
        assert sensor.subscriptions == ["/Meas/HR", "/Meas/IMU6/104"]
    for name, amplitudes in {"acc": (0.5, 0.25, 0.1), "gyro": (200, 100, 50)}.items():
        found, error = wave_in(host.times(name)[-500:], host.values(name)[-500:])
        assert found == pytest.approx(amplitudes, rel=0.01)
        assert error < 0.03 * amplitudes[0]
    assert (host.values("hr")[-1], host.values("rr")[-1]) == (75, 800)
    assert (host.lost_samples, host.bad_packets) == (0, 0)


async def test_movesense_drops_half_a_packet_and_survives_its_clock_wrapping(host, radio):
    sensor = radio.add(movesense.Movesense(speed=10))
    sensor.feed(acc=waves(300))
    host.want(gyro=True)
    async with host.running(Movesense, sensor, placement="wrist", acc_rate_hz=104):
        await until(lambda: host.count("acc") > 100)
        sensor.lose_packets = 1
        await until(lambda: host.lost_samples)
        assert (host.lost_samples, host.bad_packets) == (2 * 8, 1)
        sensor.clock_offset_s = 2**32 / 1000 - sensor.timeline.now_s - 3
        before = host.count("acc")
        await until(lambda: host.count("acc") > before + 600)
    assert np.diff(host.times("acc")).min() > 0.005
    assert host.times("acc")[-1] < host.now_s() + 6


async def test_movesense_that_needs_a_reboot_says_so(host, radio, caplog):
    sensor = radio.add(movesense.Movesense())
    sensor.pool_used_up = True
    async with host.running(Movesense, sensor):
        await until(lambda: "take its battery out" in caplog.text)


async def test_a_strap_gives_rate_intervals_contact_and_battery(host, radio):
    strap = radio.add(heart_rate.HeartRateStrap(speed=10))
    strap.feed(hr=[[0, 120], [600, 120]])
    async with host.running(HeartRateStrap, strap):
        await until(lambda: host.count("rr") > 4)
        assert (host.status["skin_contact"], host.status["battery_percent"]) == (True, 80)
        strap.contact = False
        await until(lambda: host.status["skin_contact"] is False)
        before = host.count("hr")
        strap.notify(heart_rate.HEART_RATE, b"\4\x50")
        strap.notify(heart_rate.HEART_RATE, b"\6\0")
        strap.set_battery(200)
        strap.set_battery(9)
        await until(lambda: host.status["battery_percent"] == 9)
    assert (host.count("hr"), host.bad_packets) == (before, 1)
    assert (set(host.values("hr").flat), set(host.values("rr").flat)) == ({120}, {500})
    assert host.blocks[0].placement == "chest"


async def test_witmotion_is_set_to_its_rate_and_finds_its_frames_again(host, radio):
    sensor = radio.add(witmotion.WitMotion())
    sensor.feed(acc=[[0, 0.5, -0.25, 1], [60, 0.5, -0.25, 1]], gyro=[[0, 125, 0, -250], [60, 125, 0, -250]])
    host.want(gyro=True)
    async with host.running(WitMotion, sensor):
        await until(lambda: host.count("acc") > 50)
        sensor.notify(witmotion.DATA, b"\x55\x61\1\2\3")
        await until(lambda: host.count("acc") > 300)
    assert (sensor.rate_hz, host.bad_packets) == (200, 1)
    assert np.unique(host.values("acc"), axis=0).tolist() == [[0.5, -0.25, 1]]
    assert np.unique(host.values("gyro"), axis=0).tolist() == [[125, 0, -250]]
    assert np.diff(host.times("acc")).min() > 0


async def test_a_still_pinetime_is_no_fault_but_a_silent_one_is(host, radio):
    watch = radio.add(pinetime.PineTime())
    watch.feed(acc=[[0, 0, 0, 1], [0.3, 0.5, 0, 1]])
    async with host.running(PineTime, watch, data_timeout=2):
        await until(lambda: host.count("acc") > 30)
        assert watch.connections == 1
        assert host.values("acc")[-1].tolist() == [0.5, 0, 1]
        assert host.count("acc") / np.ptp(host.times("acc")) == pytest.approx(10, rel=0.3)
        watch.silence()
        await until(lambda: watch.connections == 2)


@pytest.mark.parametrize("takes_bandwidth", [True, False])
async def test_witmotion_sends_no_sample_twice_or_is_found_out(host, radio, caplog, takes_bandwidth):
    sensor = radio.add(witmotion.WitMotion(speed=5))
    sensor.takes_bandwidth = takes_bandwidth
    sensor.feed(acc=waves(60, (2, 2, 2), hz=7))
    async with host.running(WitMotion, sensor):
        await until(lambda: host.count("acc") > 1300)
    fresh = np.diff(host.values("acc")[-1000:], axis=0).any(axis=1).mean()
    assert fresh == pytest.approx(1 if takes_bandwidth else 0.1, abs=0.02)
    assert ("its true rate is about 2" in caplog.text) != takes_bandwidth


@pytest.mark.parametrize("firmware", [pinetime.SeizurePineTime, pinetime.EarlySeizurePineTime])
async def test_a_pinetime_with_the_fast_firmware_gives_25_hz_and_4_g(host, radio, firmware):
    watch = radio.add(firmware())
    watch.feed(acc=waves(60, (3.5, 0.25, 0.1)))
    async with host.running(PineTime, watch):
        assert ruled_out([host.capabilities])[0].startswith("dependable falls")
        await until(lambda: host.count("acc") > 65)
    assert not [each for each in ruled_out([host.capabilities]) if "falls" in each or "gestures" in each]
    # By their count, since the times of so short a run depend on this machine's load.
    found, error = wave_in(np.arange(50) / 25, host.values("acc")[-50:])
    assert found == pytest.approx([3.5, 0.25, 0.1], rel=0.01)
    assert (error < 0.01, host.bad_packets, host.capabilities.acc_rate_hz) == (True, 0, 25)
    assert host.count("acc") / np.ptp(host.times("acc")) == pytest.approx(25, rel=0.3)


def test_a_rate_that_the_device_lacks_is_refused_with_those_that_it_has():
    fields = {"plugin": "witmotion", "address": "a0-9e-1a-00-00-01"}
    with pytest.raises(ValidationError, match="offers only 10, 50, 100, 200"):
        WitMotion.settings_model(**fields, acc_rate_hz=60)
    settings = WitMotion.settings_model(**fields, acc_rate_hz="50")
    assert (settings.rate_hz, settings.identity) == (50, "witmotion:A0:9E:1A:00:00:01")
