"""A hub and two satellites as processes, each satellite with a fake BlueZ of its own."""

import signal

import pytest

from lab.rigs.daemons import COMMAND, DaemonProcess, cli, wait_until, write_settings
from tests.fakes.bluez import FakeBlueZ
from tests.fakes.polar import VeritySense
from tests.support.gaits import walk

STEPS = 60


def satellite(folder, broker, room, bluez):
    settings = write_settings(folder / room, broker.url, satellites={"room": room})
    return DaemonProcess(settings, env=bluez.env, command=(COMMAND, "satellite"))


def hub(folder, broker, band, bluez=None):
    settings = write_settings(
        folder / "hub",
        broker.url,
        satellites={"enabled": True, "room": "hall", "listen": bluez is not None},
        wearers={"parent": {"devices": [{"plugin": "polar", "address": band.address}]}},
        alerts={"signal_lost": {"after": "2 min"}, "notify": [{"plugin": "mqtt", "topic": "carer"}]},
    )
    return DaemonProcess(settings, env=bluez.env if bluez else None)


def walk_in(room, band, subscriber, steps_before):
    wait_until(lambda: (subscriber.last("wearable2mqtt/parent") or {}).get("room") == room, what=room)
    band.feed(acc=walk(STEPS)[0])
    wait_until(lambda: band.ppg_on, what="the hub's demand to reach the band")
    band.wait_until_played()

    def ended():
        last = subscriber.last("wearable2mqtt/parent/event/steps")
        return last and last["total"] > steps_before and not last["cadence_per_min"] and last["total"]

    total = wait_until(ended, what="the walk's end")
    assert total - steps_before == pytest.approx(STEPS, abs=4)
    return total


def test_one_pipeline_follows_the_wearer_from_room_to_room(tmp_path, mosquitto, subscriber):
    band = VeritySense(speed=15)
    with (
        FakeBlueZ(band) as kitchen,
        FakeBlueZ() as bathroom,
        satellite(tmp_path, mosquitto, "kitchen", kitchen),
        satellite(tmp_path, mosquitto, "bathroom", bathroom),
        hub(tmp_path, mosquitto, band),
    ):
        total = walk_in("kitchen", band, subscriber, 0)
        wait_until(lambda: not bathroom.scanners, what="the other room to stop scanning")
        first_online = subscriber.on("wearable2mqtt/parent/availability").index({"state": "online"})
        kitchen.remove(band)
        bathroom.add(band)
        walk_in("bathroom", band, subscriber, total)

        assert len(subscriber.on("wearable2mqtt/parent/event/worn", worn=True)) == 1
        events = [
            (m.topic, str(m.payload | {"id": 0})) for m in list(subscriber.messages) if "/event/" in m.topic
        ]
        assert len(set(events)) == len(events) > 10
        assert not subscriber.on("wearable2mqtt/parent/event/alert") + subscriber.on("carer")
        assert {"state": "offline"} not in subscriber.on("wearable2mqtt/parent/availability")[first_online:]
    assert not band.connected
    subscriber.wait("wearable2mqtt/satellite/rooms/bathroom", state="offline")


def test_the_hub_takes_over_from_a_satellite_that_dies(tmp_path, mosquitto, subscriber):
    band = VeritySense()
    with (
        FakeBlueZ(band) as kitchen,
        FakeBlueZ() as hall,
        satellite(tmp_path, mosquitto, "kitchen", kitchen) as far,
        hub(tmp_path, mosquitto, band, hall) as near,
    ):
        subscriber.wait("wearable2mqtt/parent", room="kitchen", battery=80)
        far.stop(signal.SIGKILL)
        kitchen.remove(band)
        hall.add(band)
        subscriber.wait("wearable2mqtt/parent", room="hall", link=True)
        assert "The satellite in kitchen is offline" in near.log
    assert not band.connected


def test_a_bad_room_is_a_settings_error(tmp_path, mosquitto):
    done = cli("satellite", "--config", write_settings(tmp_path, mosquitto.url, satellites={"room": "a/b"}))
    assert done.returncode == 2
    assert "satellites.room" in done.stderr
