"""Each known way for bleak, BlueZ or a wearable to fail, and the recovery from it."""

import asyncio
import dataclasses
import logging
import time
from pathlib import Path

import numpy as np
import pytest

from tests.fakes import heart_rate
from tests.fakes.fixtures import QUICK
from tests.fakes.host import Host
from tests.fakes.polar import ACC, DATA, PolarH10
from tests.fakes.radio import until
from tests.fakes.signals import waves
from tests.fakes.wearable import BlueZError, Wearable
from wearable2mqtt.daemon.bluetooth import scanner
from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.daemon.core.roster import DEVICE_EXIT_S
from wearable2mqtt.plugins.bluetooth import plugin
from wearable2mqtt.plugins.devices.heart_rate import HeartRateStrap
from wearable2mqtt.plugins.devices.polar import Polar

IN_PROGRESS = BlueZError("InProgress", "Operation already in progress")
IMPATIENT = pytest.mark.parametrize("timing", [dataclasses.replace(QUICK, connect_s=1, call_s=1)], ids=[""])


@pytest.fixture
def strap(bluez):
    return bluez.add(PolarH10())


def running(host, strap, **settings):
    return host.running(Polar, strap, placement="chest", **settings)


async def more_data(host):
    before = host.count("acc")
    await until(lambda: host.count("acc") > before + 72)


async def test_devices_share_one_scanner_and_connect_in_turn(adapter, bluez):
    bluez.connect_delay_s = 0.1
    a, b, c = (Host(adapter) for _ in range(3))
    straps = [bluez.add(PolarH10()) for _ in range(3)]
    async with running(a, straps[0]), running(b, straps[1]), running(c, straps[2]):
        await until(lambda: all(host.count("acc") for host in (a, b, c)))
        assert (bluez.most_pending_connects, bluez.count("Connect")) == (1, 3)
        assert not bluez.scanners, "nothing is missing, so nothing should scan"


@pytest.mark.parametrize("timing", [Timing()], ids=[""])
async def test_a_device_is_called_at_its_first_advertisement(host, strap, bluez):
    async with running(host, strap):
        await more_data(host)
    assert bluez.count("StartDiscovery") == 1


async def test_an_address_that_is_set_twice_is_named_and_the_link_kept(host, strap, caplog):
    async with running(host, strap), running(Host(host.bluetooth), strap):
        await more_data(host)
    assert "has the same address" in caplog.text
    assert strap.connections == 1


async def test_a_dropped_link_is_made_again_and_logged_once(host, strap, caplog):
    async with running(host, strap):
        await more_data(host)
        strap.drop_link()
        await until(lambda: strap.connections == 2)
        await more_data(host)
        assert host.status["connected"]
    assert caplog.text.count("the link dropped after") == 1
    assert np.diff(host.times("acc")).min() > 0


async def test_a_silent_link_is_dropped_and_made_again(host, strap, caplog, monkeypatch):
    monkeypatch.setattr(plugin, "STOP_TIMEOUT_S", 0.1)
    async with running(host, strap, data_timeout=1):
        await more_data(host)
        strap.silence()
        await until(lambda: strap.connections == 2)
        await more_data(host)
    assert "no data for 1 s" in caplog.text


async def test_heart_rate_alone_does_not_hide_that_acceleration_has_stalled(host, strap, caplog):
    async with running(host, strap, data_timeout=1.5):
        await more_data(host)
        strap.stall(ACC)
        await until(lambda: strap.connections == 2)
    assert "no data for 1.5 s" in caplog.text


async def test_a_link_left_by_a_killed_process_is_freed(host, strap, bluez):
    stranger = bluez.add(Wearable())
    bluez.connect(strap)
    bluez.connect(stranger)
    async with running(host, strap):
        await more_data(host)
    assert (strap.connections, stranger.connected) == (2, True)


async def test_an_absent_device_is_never_called_and_is_found_when_it_returns(host, strap, bluez):
    async with running(host, strap):
        await more_data(host)
        bluez.remove(strap)
        scans = bluez.count("StartDiscovery")
        await until(lambda: bluez.count("StartDiscovery") > scans + 3)
        assert (bluez.count("Connect"), host.status["connected"]) == (1, False)
        bluez.add(strap)
        await more_data(host)


async def test_a_sighting_that_went_stale_in_the_queue_is_not_acted_on(bluez, strap):
    adapter = BluetoothAdapter(timing=dataclasses.replace(QUICK, sighting_fresh_s=0))
    async with running(Host(adapter), strap):
        await until(lambda: bluez.count("StartDiscovery") > 2)
    await adapter.close()
    assert bluez.count("Connect") == 0


async def test_a_rejected_stop_that_leaves_scans_deaf_leads_to_a_reset(host, bluez):
    strap = bluez.add(PolarH10())
    bluez.deaf, bluez.errors["StopDiscovery"] = True, [IN_PROGRESS] * 2
    async with running(host, strap):
        await more_data(host)
    assert bluez.power_cycles == 1


async def test_a_rejected_stop_alone_does_no_harm(host, strap, bluez):
    bluez.errors["StopDiscovery"] = [IN_PROGRESS]
    async with running(host, strap):
        await more_data(host)
    assert bluez.power_cycles == 0


async def test_scans_that_keep_failing_lead_to_a_reset(host, strap, bluez, caplog):
    bluez.errors["StartDiscovery"] = [IN_PROGRESS] * 1000
    async with running(host, strap):
        await more_data(host)
    assert (bluez.power_cycles, caplog.text.count("scanning failed")) == (1, 1)


async def test_a_reset_does_not_readily_cut_a_working_link(host, strap, bluez):
    async with running(host, strap):
        await more_data(host)
        bluez.errors["StartDiscovery"] = [IN_PROGRESS] * (3 * scanner.FAILURES_BEFORE_RESET)
        async with running(second := Host(host.bluetooth), bluez.add(PolarH10())):
            await more_data(second)
    assert (bluez.power_cycles, strap.connections) == (0, 1)


@IMPATIENT
async def test_connections_aborted_locally_point_at_wifi(host, strap, caplog):
    strap.connect_errors = [BlueZError("Failed", "le-connection-abort-by-local")]
    async with running(host, strap):
        await more_data(host)
    assert "Wi-Fi shares the radio" in caplog.text


async def test_failed_connections_are_retried_for_ever_with_growing_pauses(
    host, strap, bluez, monkeypatch, caplog
):
    monkeypatch.setattr(plugin, "LONGEST_PAUSE_S", 0.3)
    strap.connect_errors = [BlueZError("Failed", "Connection Failed to be Established (0x3e)")] * 8
    async with running(host, strap):
        await more_data(host)
    pauses_s = np.diff([time_s for call, time_s in bluez.calls if call.member == "Connect"])
    assert (pauses_s > [0.01, 0.02, 0.04, 0.08, 0.16, 0.3, 0.3, 0.3]).all()
    assert caplog.text.count("0x3e") == 1


async def test_links_of_a_regular_lifetime_are_flagged(host, strap, monkeypatch, caplog):
    monkeypatch.setattr(plugin, "REGULAR_LIFETIMES_S", (0.1, 60))
    strap.leaves_after_s = 0.7
    async with running(host, strap):
        await until(lambda: "So regular a drop" in caplog.text)
    assert strap.connections >= 3


@IMPATIENT
@pytest.mark.parametrize("call", ["Connect", "StartNotify", "ReadValue", "WriteValue", "StartDiscovery"])
async def test_a_call_that_is_never_answered_times_out(host, strap, bluez, call):
    bluez.unanswered.add(call)
    async with running(host, strap):
        await until(lambda: bluez.count(call))
        bluez.unanswered.clear()
        await more_data(host)


@IMPATIENT
async def test_a_write_that_stays_in_progress_times_out(host, strap):
    strap.write_error = IN_PROGRESS
    async with running(host, strap):
        await more_data(host)
    assert strap.connections >= 2


@pytest.mark.parametrize("timing", [dataclasses.replace(QUICK, call_s=60, disconnect_s=0.1)], ids=[""])
async def test_leaving_is_bounded_even_if_nothing_answers(host, strap, bluez, monkeypatch):
    assert plugin.STOP_TIMEOUT_S + Timing().disconnect_s < DEVICE_EXIT_S
    monkeypatch.setattr(plugin, "STOP_TIMEOUT_S", 0.1)
    async with running(host, strap):
        await more_data(host)
        bluez.unanswered |= {"WriteValue", "Disconnect"}
        began_s = time.monotonic()
    assert time.monotonic() - began_s < 5


@pytest.mark.parametrize(
    ("fail", "mend", "advice"),
    [
        (lambda b: b.unplug_adapter(), lambda b: b.plug_adapter(), "there is no Bluetooth adapter"),
        (lambda b: b.power(False, blocked=True), lambda b: b.power(False), "is blocked"),
        (lambda b: b.crash(), lambda b: b.start(), "(BlueZ) is not running"),
    ],
    ids=["missing adapter", "blocked adapter", "BlueZ down"],
)
async def test_bluetooth_that_is_away_at_the_start_and_later_is_waited_for(
    host, strap, bluez, caplog, fail, mend, advice
):
    caplog.set_level(logging.INFO, "wearable2mqtt")
    fail(bluez)
    async with running(host, strap, data_timeout=1):
        for outages in (1, 2):
            await until(lambda outages=outages: caplog.text.count(advice) == outages)
            await asyncio.sleep(0.2)
            mend(bluez)
            await more_data(host)
            assert (caplog.text.count(advice), caplog.text.count("working again")) == (outages, outages)
            if outages == 1:
                fail(bluez)


@pytest.mark.parametrize("has_power_state", [False, True])
async def test_an_adapter_that_is_unblocked_between_two_looks_is_never_called_off(
    host, strap, bluez, caplog, monkeypatch, has_power_state
):
    set_powered = scanner.bluez.set_powered

    async def unblocked_just_after(name, powered):
        try:
            await set_powered(name, powered)
        finally:
            if bluez.blocked:
                bluez.power(False)

    monkeypatch.setattr(scanner.bluez, "set_powered", unblocked_just_after)
    bluez.has_power_state = has_power_state
    bluez.power(False, blocked=True)
    async with running(host, strap):
        await more_data(host)
    assert (caplog.text.count("is blocked"), caplog.text.count("is off")) == (1, 0)


async def test_a_lasting_fault_of_the_adapter_is_a_problem_and_the_device_s_reason(host, strap, bluez):
    bluez.power(False, blocked=True)
    async with running(host, strap):
        await until(lambda: "is blocked" in (host.status.get("problem") or ""))
        assert host.bluetooth.problems() == [host.status["problem"]]
        bluez.power(False)
        await until(lambda: host.status["problem"] is None and host.count("acc"))
        assert host.bluetooth.problems() == []


async def test_the_death_of_bluez_ends_a_link_at_once_and_in_plain_words(host, strap, bluez, caplog):
    async with running(host, strap, data_timeout=3600):
        await more_data(host)
        bluez.crash()
        await until(lambda: "(BlueZ) is not running" in caplog.text)
        assert not host.status["connected"]
        bluez.start()
        await more_data(host)
    assert "org.freedesktop" not in caplog.text


async def test_bluez_s_slow_disconnection_is_waited_for(host, strap, bluez):
    bluez.disconnect_delay_s = 3.0
    async with running(host, strap):
        await more_data(host)
    assert not strap.connected


@pytest.mark.parametrize("timing", [dataclasses.replace(QUICK, scan_round_s=0.02, scan_rest_s=0.3)], ids=[""])
async def test_a_long_search_leaves_the_radio_to_wifi_in_between(host, bluez):
    async with running(host, PolarH10()):
        await until(lambda: bluez.count("StartDiscovery") > scanner.ROUNDS_BEFORE_RESTING + 2)
    starts_s = [time_s for call, time_s in bluez.calls if call.member == "StartDiscovery"]
    assert starts_s[-1] - starts_s[-2] > 0.3


async def test_a_restart_of_the_bus_itself_is_survived(host, strap, bluez):
    async with running(host, strap, data_timeout=1):
        await more_data(host)
        bluez.restart_bus()
        await until(lambda: strap.connections == 2)
        await more_data(host)


@IMPATIENT
async def test_bad_devices_do_not_disturb_a_good_one(adapter, bluez):
    good, hanging, babbling = bluez.add(PolarH10()), bluez.add(PolarH10()), bluez.add(PolarH10())
    good.feed(acc=waves(60))
    hanging.hangs_on_connect = True
    host, other, third = (Host(adapter) for _ in range(3))
    noise = np.random.default_rng(1)
    async with running(other, hanging), running(third, babbling), running(host, good):
        await until(lambda: host.count("acc") and third.count("acc"))
        for size in range(200):
            babbling.notify(DATA, noise.bytes(size))
        await until(lambda: third.bad_packets >= 195)
        babbling.drop_link()
        await until(lambda: babbling.connections == 2)
        await more_data(host)
    assert (good.connections, host.lost_samples, host.bad_packets) == (1, 0, 0)
    assert np.diff(host.times("acc")).max() < 0.006


def open_files():
    return len(list(Path("/proc/self/fd").iterdir()))


async def test_500_reconnections_leak_no_socket_or_task(host, bluez, monkeypatch):
    monkeypatch.setattr(plugin, "FIRST_PAUSE_S", 0)
    strap = bluez.add(heart_rate.HeartRateStrap())

    async def held_after(connections):
        while strap.connections < connections:
            await until(lambda: strap.streaming)
            strap.drop_link()
        await until(lambda: strap.streaming)
        await asyncio.sleep(0.3)
        return open_files(), len(asyncio.all_tasks())

    async with host.running(HeartRateStrap, strap):
        few, many = await held_after(5), await held_after(505)
    assert many[0] <= few[0]
    assert many[1] <= few[1]
