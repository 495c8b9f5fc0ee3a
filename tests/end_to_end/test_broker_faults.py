"""The installed daemon, and a real Mosquitto that stalls, overflows, denies or has a packet limit."""

import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.rigs.campaign import recorded_falls
from lab.rigs.daemons import DaemonProcess, Subscriber, cli, wait_until, write_settings
from lab.rigs.live_campaign import LiveTrial
from lab.rigs.mosquitto import Mosquitto
from wearable2mqtt.daemon.core.entities import ENTITIES

BOARD = {"me": {"devices": [{"plugin": "mqtt", "topic": "band"}]}}
ALERT = "wearable2mqtt/me/event/alert"


def packet(number):
    return {"time": number / 5, "rate": 25, "acc": [[0, (number + row) % 7 / 500, 1] for row in range(5)]}


def test_real_falls_and_calls_outlive_kill_9_and_a_frozen_broker(tmp_path, shared):
    falls = recorded_falls(shared / "recordings", 3)
    with ThreadPoolExecutor() as pool:
        runs = [
            pool.submit(LiveTrial(tmp_path / fault[:4], falls).run, fault, 14, lasts_s)
            for fault, lasts_s in (("kill -9", 1), ("frozen broker", 6))
        ]
    for lost, delays_s in (run.result() for run in runs):
        assert (lost, None in delays_s) == ([], False)


def test_samples_that_overflow_the_queue_crowd_out_no_sos_and_the_gap_is_told(
    tmp_path, mosquitto, subscriber
):
    with DaemonProcess(write_settings(tmp_path, mosquitto.url, wearers=BOARD)) as daemon:
        wait_until(
            lambda: (
                subscriber.publish("band", {"battery": 50}) or subscriber.on("wearable2mqtt/me", battery=50)
            )
        )
        daemon.stop()
        for number in range(1500):
            subscriber.send("band", json.dumps(packet(number)))
        subscriber.publish("wearable2mqtt/me/set", {"sos": True})
        daemon.start()
        subscriber.wait(ALERT, kind="sos", stage="raised")
        stop, numbers = threading.Event(), iter(range(1500, 3000))
        while not (subscriber.on(ALERT, kind="unwatched") or stop.wait(0.2)):
            subscriber.publish("band", packet(next(numbers)))
    assert subscriber.wait("wearable2mqtt/me/event/gap")["duration_s"] == pytest.approx(100, abs=2)
    assert "call for help may have been missed" in subscriber.wait(ALERT, kind="unwatched")["cause"]


@pytest.mark.parametrize(("limit", "only_3_1_1"), [(16384, False), (8192, True)])
def test_a_packet_limit_costs_neither_the_link_nor_an_entity(tmp_path, limit, only_3_1_1):
    def components():
        retained = {
            each.topic: each.payload for each in list(peer.messages) if "wearable2mqtt_me" in each.topic
        }
        return [key for config in retained.values() if config for key in config["components"]]

    with (
        Mosquitto(tmp_path / "broker", f"allow_anonymous true\nmax_packet_size {limit}") as broker,
        Subscriber(broker.port) as peer,
        DaemonProcess(write_settings(tmp_path, broker.url, wearers=BOARD, mqtt={"only_3_1_1": only_3_1_1})),
    ):
        wait_until(lambda: len(components()) == len(ENTITIES))
        connections = len(peer.on("wearable2mqtt/bridge/state", state="online"))
        peer.publish("wearable2mqtt/me/set", {"sos": True})
        peer.wait(ALERT, kind="sos")
        assert (
            len(peer.on("wearable2mqtt/bridge/state", state="online"))
            == connections
            <= (5 if only_3_1_1 else 1)
        )


def test_a_publish_that_the_broker_denies_is_a_failure(tmp_path):
    (rules := tmp_path / "acl").write_text(f"topic deny {ALERT}\ntopic readwrite #\n")
    with (
        Mosquitto(tmp_path / "broker", f"allow_anonymous true\nacl_file {rules}") as broker,
        Subscriber(broker.port) as peer,
        DaemonProcess(settings := write_settings(tmp_path, broker.url, wearers=BOARD)),
    ):
        assert (
            "FAILED  the MQTT broker: the broker refused it" in cli("alerts", "test", "-c", settings).stdout
        )
        peer.publish("wearable2mqtt/me/set", {"sos": True})
        wait_until(lambda: "Not authorized" in str(peer.last("wearable2mqtt/bridge/health")))


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""], ids=["by its return code", "by hanging up"])
def test_a_broker_that_turns_mqtt_5_down_gets_3_1_1(tmp_path, refusal):
    """Both answers are from section 3.1.4 of the 3.1.1 standard."""
    levels = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with DaemonProcess(write_settings(tmp_path, f"mqtt://127.0.0.1:{server.getsockname()[1]}")):
            for _ in range(2):
                with server.accept()[0] as client:
                    levels.append(client.recv(999).partition(b"MQTT")[2][0])
                    client.sendall(refusal)
    assert levels == [5, 4]


def test_a_wearer_who_moved_to_another_hub_stays_in_home_assistant(tmp_path, mosquitto, subscriber):
    def settings(hub, **wearers):
        return write_settings(tmp_path / hub, mosquitto.url, mqtt={"hub": hub}, wearers=wearers)

    with DaemonProcess(settings("old", me=BOARD["me"], gone={"devices": [{"plugin": "mqtt", "topic": "b"}]})):
        subscriber.wait("homeassistant/device/wearable2mqtt_gone/config")
    with DaemonProcess(settings("new", **BOARD)):
        subscriber.wait("homeassistant/device/wearable2mqtt_me/config", 2)
        with DaemonProcess(settings("old")):
            wait_until(lambda: subscriber.last("homeassistant/device/wearable2mqtt_gone/config") == "")
    assert subscriber.last("homeassistant/device/wearable2mqtt_me/config")["device"]["via_device"].endswith(
        "new"
    )
    assert subscriber.last("wearable2mqtt/me")
