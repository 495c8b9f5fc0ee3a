import numpy as np
import pytest

from tests.fakes.heart_rate import HeartRateStrap
from tests.fakes.host import Host
from tests.fakes.polar import (
    ACC,
    CONTROL,
    DATA,
    GYRO,
    PPG,
    RANGE,
    RATE,
    SDK_MODE,
    SERVICE,
    PolarH10,
    VeritySense,
    header,
)
from tests.fakes.radio import until
from tests.fakes.signals import wave_in, waves
from tests.fakes.timeline import Timeline
from tests.fakes.wearable import att_error
from wearable2mqtt.plugins.devices.polar import Polar, control, session


def sensors(host):
    return {sensor for _, sensor in host.capabilities.streams}


@pytest.fixture
def verity(radio):
    sensor = radio.add(VeritySense(speed=50))
    sensor.feed(acc=waves(600), gyro=waves(600, (200, 100, 50), 0), ppg=waves(600, [3000], 400_000))
    return sensor


@pytest.mark.parametrize("acc_in_milli_g", [False, True])
async def test_a_verity_delivers_its_signals_in_their_units_and_time(host, verity, acc_in_milli_g):
    verity.acc_in_milli_g = verity.splits_replies = acc_in_milli_g
    host.want(ppg=True, gyro=True)
    async with host.running(Polar, verity):
        await until(lambda: min(host.count("ppg"), host.count("gyro")) > 1500)
        assert host.status.items() >= {"connected": True, "rssi_dbm": -60, "battery_percent": 80}.items()
    for sensor, amplitudes in {"acc": (0.5, 0.25, 0.1), "gyro": (200, 100, 50), "ppg": [3000] * 3}.items():
        found, error = wave_in(host.times(sensor)[-1000:], host.values(sensor)[-1000:])
        assert found == pytest.approx(amplitudes, rel=0.01)
        assert error < 0.03 * amplitudes[0]
    assert 1 / np.median(np.diff(host.times("acc"))) == pytest.approx(51.67, abs=0.05)
    assert (host.lost_samples, host.bad_packets, verity.refusals) == (0, 0, [])
    assert host.capabilities.switches_ppg
    assert sensors(host) == {"acc", "gyro", "ppg"}


async def test_ppg_and_gyro_run_only_on_demand_beside_unbroken_acceleration(host, verity):
    async with host.running(Polar, verity):
        await until(lambda: host.count("acc"))
        assert verity.sdk_mode
        assert set(verity.running) == {ACC}
        for _ in range(2):
            before = host.count("ppg")
            host.want(ppg=True, gyro=True)
            await until(lambda before=before: host.count("ppg") > before and GYRO in verity.running)
            host.want(ppg=False, gyro=False)
            await until(lambda: set(verity.running) == {ACC})
    assert [(act, sensor) for act, sensor, _ in verity.history].count(("start", "acc")) == 1
    assert np.diff(host.times("acc")).max() < 0.021
    assert np.diff(host.times("ppg")).min() > 0
    assert host.lost_samples == 0


async def test_the_sensor_is_handed_back_as_it_was_found(host, verity):
    host.want(ppg=True)
    async with host.running(Polar, verity):
        await until(lambda: host.count("ppg"))
    assert (verity.running, verity.sdk_mode, verity.connected) == ({}, False, False)
    assert host.status["connected"] is False


async def test_without_sdk_mode_the_verity_gives_its_own_heart_rate(host, verity):
    verity.sdk_mode, verity.contact = True, False
    async with host.running(Polar, verity, sdk_mode=False):
        await until(lambda: host.count("hr"))
        assert not verity.sdk_mode
        assert host.status["skin_contact"] is None
    assert not host.capabilities.switches_ppg
    assert "hr" in sensors(host)


async def test_an_h10_gives_acceleration_heart_rate_intervals_and_contact(host, radio):
    strap = radio.add(PolarH10(speed=20))
    strap.feed(acc=waves(600), hr=[[0, 75], [600, 75]])
    host.want(ppg=True, gyro=True)
    async with host.running(Polar, strap, placement="chest"):
        await until(lambda: host.count("acc") > 2000 and host.count("rr"))
        assert list(strap.running) == [ACC]
        assert strap.running[ACC][RATE] == 200
        assert host.status["skin_contact"] is True
    found, error = wave_in(host.times("acc")[-1500:], host.values("acc")[-1500:])
    assert found == pytest.approx([0.5, 0.25, 0.1], rel=0.01)
    assert error < 0.02
    assert host.values("hr")[-1] == 75
    assert host.values("rr")[-1] == pytest.approx(800, abs=1)
    assert (sensors(host), strap.refusals, strap.running) == ({"acc", "hr", "rr"}, [], {})


async def test_capabilities_are_corrected_once_the_device_is_known(host, radio):
    async with host.running(Polar, radio.add(PolarH10()), placement="waist"):
        assert "ppg" in sensors(host)
        await until(lambda: sensors(host) == {"acc", "hr", "rr"})
    assert host.capabilities.acc_rate_hz == 50


async def test_clipping_gets_a_wider_range_with_the_same_scale(host, verity):
    async with host.running(Polar, verity, acc_range_g=2):
        await until(lambda: host.count("acc"))
        assert verity.running[ACC][RANGE] == 2
        host.want(wider_range=True)
        await until(lambda: verity.running.get(ACC, {}).get(RANGE) == 16)
        before = host.count("acc")
        await until(lambda: host.count("acc") > before + 400)
    assert host.values("acc")[-200:, 2].mean() == pytest.approx(1, abs=0.02)


async def test_streams_left_by_a_crashed_client_are_restarted(host, radio):
    strap, band = radio.add(PolarH10()), radio.add(VeritySense())
    strap.running[ACC] = band.running[PPG] = {}
    async with host.running(Polar, strap), Host(host.bluetooth).running(Polar, band):
        await until(lambda: strap.streaming and band.streaming)
        assert (band.sdk_mode, band.ppg_on, strap.connections) == (True, False, 1)


async def test_on_the_charger_it_keeps_asking_on_the_same_link(host, verity):
    verity.on_charger = True
    async with host.running(Polar, verity, data_timeout=3):
        await until(lambda: len(verity.refusals) >= 2)
        assert host.status["charging"] is True
        verity.on_charger = False
        await until(lambda: host.count("acc"))
        assert (host.status["charging"], verity.connections) == (None, 1)


async def test_a_stream_that_the_sensor_stops_or_stalls_is_started_again(host, verity):
    host.want(ppg=True)
    async with host.running(Polar, verity, data_timeout=2):
        for upset in (lambda: verity.stop_by_itself(ACC, PPG), lambda: verity.stall(PPG)):
            before = host.count("ppg")
            await until(lambda before=before: host.count("ppg") > before + 500)
            upset()
        await until(lambda: [entry[:2] for entry in verity.history].count(("start", "ppg")) >= 3)
        assert verity.connections == 1


async def test_lost_frames_are_counted_and_leave_a_gap(host, radio):
    strap = radio.add(PolarH10(speed=20))
    strap.feed(acc=waves(600))
    async with host.running(Polar, strap, placement="chest"):
        await until(lambda: host.count("acc") > 1000)
        strap.lose_packets = 3
        await until(lambda: host.lost_samples)
    assert host.lost_samples == 3 * 36
    assert np.diff(host.times("acc")).max() == pytest.approx(109 / 202.88, abs=0.01)


async def test_bad_packets_are_counted_and_the_stream_goes_on(host, verity):
    async with host.running(Polar, verity):
        await until(lambda: host.count("acc"))
        for uuid, packet in [(DATA, b""), (DATA, b"\2" + bytes(8) + b"\x80\1\2\3"), (CONTROL, b"\xf0\2")]:
            verity.notify(uuid, packet)
        await until(lambda: host.bad_packets == 3)
        before = host.count("acc")
        await until(lambda: host.count("acc") > before)
    assert verity.connections == 1


async def test_a_reset_of_the_device_clock_neither_stops_nor_reverses_time(host, verity):
    async with host.running(Polar, verity):
        for jump_s in (-5e8, 8e8, 0):
            before = host.count("acc")
            await until(lambda before=before: host.count("acc") > before + 300)
            verity.clock_offset_s += jump_s
    steps_s = np.diff(host.times("acc"))
    assert steps_s.min() > 0.015
    assert steps_s.max() < 10


async def test_two_sensors_with_different_clocks_line_up(host, radio):
    timeline, other = Timeline(), Host(host.bluetooth)
    first, second = (radio.add(PolarH10(timeline=timeline)) for _ in range(2))
    second.clock_offset_s += 12345.678
    jolt = [[0, 0, 0, 1], [1.5, 0, 0, 1], [1.51, 2, 0, 1], [1.52, 0, 0, 1], [2, 0, 0, 1]]
    timeline.feed({first: {"acc": jolt}, second: {"acc": jolt}})
    async with (
        host.running(Polar, first, placement="chest"),
        other.running(Polar, second, placement="chest2"),
    ):
        await until(
            lambda: all(each.count("acc") and each.values("acc")[:, 0].max() > 1 for each in (host, other))
        )
    seen_s = [each.times("acc")[each.values("acc")[:, 0].argmax()] for each in (host, other)]
    assert seen_s[0] == pytest.approx(seen_s[1], abs=0.25)


async def test_writes_that_fail_until_a_reconnection_get_one(host, verity):
    verity.write_error = att_error(0x0E)
    async with host.running(Polar, verity):
        await until(lambda: host.count("acc"))
    assert verity.connections == 2


async def test_a_command_without_a_reply_times_out(host, verity, monkeypatch, caplog):
    monkeypatch.setattr(control, "REPLY_TIMEOUT_S", 0.5)
    async with host.running(Polar, verity):
        await until(lambda: host.count("acc"))
        verity.silence()
        host.want(ppg=True)
        await until(lambda: host.count("ppg"))
    assert "does not answer commands" in caplog.text


async def test_a_refused_start_names_the_reason(host, verity, caplog):
    verity.mtu = 100
    async with host.running(Polar, verity):
        await until(lambda: "would not start its ACC stream: mtu too small" in caplog.text)
    assert not host.status["connected"]


async def test_a_strap_without_raw_data_is_pointed_to_the_right_plugin(host, radio, caplog):
    async with host.running(Polar, radio.add(HeartRateStrap())):
        await until(lambda: "try the heart_rate plugin" in caplog.text)


async def test_leaving_the_charger_is_noticed_though_no_ppg_is_wanted_there(host, verity):
    async with host.running(Polar, verity, data_timeout=2):
        await until(lambda: host.count("acc"))
        verity.on_charger = True
        host.want(ppg=True)
        await until(lambda: host.status.get("charging"))
        host.want(ppg=False)
        verity.on_charger = False
        await until(lambda: host.status["charging"] is None and not verity.ppg_on, 10)
    assert verity.connections == 1


class BareVerity(VeritySense):
    """No other service, no list of what is running, and a gyroscope that is listed and then denied."""

    services = {SERVICE: VeritySense.services[SERVICE]}  # noqa: RUF012
    denied = ((1, GYRO), (5, 0), (6, 0))

    def _obey(self, opcode, measurement, settings):
        if (opcode, measurement) in self.denied:
            return measurement, 3, b""
        return super()._obey(opcode, measurement, settings)


@pytest.mark.parametrize("features", [VeritySense.features, "00"])
async def test_a_sensor_with_only_the_bare_protocol_streams(host, radio, features):
    band = radio.add(BareVerity(speed=50))
    band.features, band.running[PPG] = features, {}
    band.feed(acc=waves(60))
    host.want(ppg=True, gyro=True)
    async with host.running(Polar, band):
        await until(lambda: host.count("acc") and host.count("ppg"), 10)
        assert (band.sdk_mode, band.connections, sensors(host)) == (True, 1, {"acc", "ppg"})


async def test_what_a_sensor_refuses_holds_up_nothing_else(host, radio, caplog):
    band = radio.add(BareVerity(speed=50))
    band.denied = ((2, PPG), (2, SDK_MODE))
    band.feed(acc=waves(60))
    host.want(ppg=True, gyro=True)
    async with host.running(Polar, band):
        await until(lambda: host.count("acc") and host.count("gyro"), 10)
    assert "would not enter SDK mode" in caplog.text
    assert "hr" not in sensors(host)


async def test_frames_that_come_with_the_reply_to_a_start_are_kept(host, radio):
    class Eager(PolarH10):
        def _open_stream(self, measurement, chosen):
            for second in range(3):
                self.notify(DATA, header(ACC, second / 5, 1) + bytes(60))
            return b""

    async with host.running(Polar, radio.add(Eager())):
        await until(lambda: host.count("acc") == 30, 10)


def lying(duration_s, heartbeat_g):
    """A level sensor's noise, with a knock each second."""
    time_s = np.arange(0, duration_s, 1 / 400)
    acc = np.random.default_rng(1).normal([0, 0, 1], 0.003, (len(time_s), 3))
    acc[:, 2] += heartbeat_g * np.sin(2 * np.pi * 25 * time_s) * (time_s % 1 < 0.1)
    return np.column_stack([time_s, acc])


@pytest.mark.parametrize(
    ("contact", "heartbeat_g", "let_go"), [(False, 0, True), (False, 0.02, False), (True, 0, False)]
)
async def test_an_h10_is_let_go_only_without_contact_and_dead_still(
    host, radio, monkeypatch, contact, heartbeat_g, let_go
):
    monkeypatch.setattr(session, "SHELVED_AFTER_S", 60)
    strap = radio.add(PolarH10(speed=100))
    strap.contact = contact
    strap.feed(acc=lying(130, heartbeat_g))
    async with host.running(Polar, strap, placement="chest", acc_rate_hz=100):
        await until(lambda: host.status.get("problem") or strap.timeline.position_s > 125)
        assert (strap.connected, bool(strap.running), strap.connections) == (not let_go, not let_go, 1)
        assert ("dead still" in (host.status.get("problem") or "")) == let_go
