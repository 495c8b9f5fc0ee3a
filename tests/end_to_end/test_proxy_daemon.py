"""The installed daemon with no adapter, unmodified aioesphomeapi, fake proxies, and a real Mosquitto."""

import json
import re
import signal
import time

import numpy as np
import pytest
from ruamel.yaml import YAML

from lab.rigs.daemons import DaemonProcess, cli, wait_until, write_settings
from tests.fakes.banglejs import BangleJs
from tests.fakes.polar import PolarH10
from tests.fakes.proxy import KEY, FakeProxy
from tests.support.gaits import walk
from tests.support.pipelines import load_tables
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.errors import InputError

STATE = "wearable2mqtt/me"


def test_a_fall_just_after_walking_from_one_proxy_to_another_is_alerted(
    tmp_path, shared, mosquitto, subscriber
):
    fall = load_tables(shared / "recordings/weda_fall/u01_f01_r01")["wrist.acc"]
    impact_s = fall[np.linalg.norm(fall[:, 1:], axis=1).argmax(), 0]
    fall = fall[fall[:, 0] > impact_s - 4]
    watch = BangleJs()
    with FakeProxy(watch) as hall, FakeProxy() as bathroom:
        settings = write_settings(
            tmp_path,
            mosquitto.url,
            proxies=[hall.settings("hall"), bathroom.settings("bathroom")],
            wearers={
                "me": {"devices": [{"plugin": "banglejs", "address": watch.address, "exclusive": True}]}
            },
            alerts={"notify": [{"plugin": "mqtt", "topic": "carer"}]},
        )
        with DaemonProcess(settings) as daemon:
            subscriber.wait(STATE, room="hall")
            watch.feed(acc=walk(10)[0])
            watch.wait_until_played()
            left_s = time.monotonic()
            hall.walk_out(watch)
            bathroom.add(watch)
            wait_until(lambda: watch.radio is bathroom and watch.streaming)
            print(f"blind for {time.monotonic() - left_s:.1f} s")
            watch.feed(acc=fall)
            wait_until(lambda: "Are you OK?" in watch.screen)

            watch.timeline.speed = 10
            watch.feed(acc=fall[-1] + np.outer([0, 70], [1, 0, 0, 0]))
            assert "bathroom" in subscriber.wait("carer", kind="fall", stage="raised")["message"]
            wait_until(lambda: "Help is called" in watch.screen)
            subscriber.publish(f"{STATE}/set", json.dumps({"acknowledge": True}))
            wait_until(lambda: "Help is coming" in watch.screen)

            bathroom.remove(watch)
            watch.press_button(1)
            watch.pass_time(1200)
            hall.add(watch)
            subscriber.wait("carer", kind="sos", stage="raised")
            assert "not working" not in daemon.log
    assert (watch.watch["uploads"], watch.watch["errors"]) == (1, [])


def test_proxies_come_and_go_without_a_restart_and_the_commands_reach_them(tmp_path, mosquitto, subscriber):
    strap = PolarH10()
    strap.needs_pairing = True
    wearers = {"me": {"devices": [{"plugin": "polar", "address": strap.address, "placement": "chest"}]}}

    def write(**proxies):
        entries = [proxy.settings(room) for room, proxy in proxies.items()]
        return write_settings(tmp_path, mosquitto.url, wearers=wearers, proxies=entries)

    def scanned():
        lines = cli("scan", "-c", settings, "--json", "--seconds", 1).stdout.splitlines()
        return {each["address"]: (each["plugin"], each["room"]) for each in map(json.loads, lines)}

    with FakeProxy(strap) as hall, FakeProxy(spare := PolarH10()) as kitchen, FakeProxy() as unlisted:
        settings, only_kitchen = write(kitchen=kitchen), [kitchen.settings("kitchen")]
        assert scanned() == {spare.address: ("polar", "kitchen")}
        with DaemonProcess(settings) as daemon:
            wait_until(lambda: kitchen.subscriptions == 2)
            write(kitchen=kitchen, hall=hall)
            daemon.process.send_signal(signal.SIGHUP)
            subscriber.wait(STATE, room="hall")
            assert "Home Assistant must not use it" in daemon.log
            assert scanned() == {spare.address: ("polar", "kitchen")}

            strap.forget_bonds()
            wait_until(lambda: "bond seems stale" in daemon.log)
            assert "2 radios" in cli("unpair", "-c", settings, strap.address.lower()).stdout
            wait_until(lambda: strap.streaming)
            assert "No proxy" in cli("proxy", "reclaim", "-c", settings).stdout

            kitchen.key = KEY[::-1][1:] + "="
            report = cli("doctor", "-c", settings).stdout
            assert re.search(
                r"note +Bluetooth.*\n.*\nFAIL +proxy +the one in kitchen refuses the key", report
            )
            assert re.search(r"ok +proxy +the one in hall", report)
            assert (kitchen.subscriptions, hall.subscriptions, unlisted.logins) == (2, 1, 0)

            kitchen.stop()
            kitchen.start()
            wait_until(lambda: "kitchen (127.0.0.1) refuses the key" in daemon.log)
            assert "PROBLEM: the proxy in kitchen" in cli("status", "--once", "-c", settings).stdout
            settings.write_text(json.dumps(json.loads(settings.read_text()) | {"proxies": only_kitchen}))
            daemon.process.send_signal(signal.SIGHUP)
            wait_until(lambda: not strap.connected)
            wait_until(lambda: re.search("NO DATA.*kitchen", cli("status", "--once", "-c", settings).stdout))
    assert KEY not in daemon.log + report


def test_the_shipped_yaml_and_the_entry_that_it_suggests_share_a_new_key(tmp_path):
    result = cli("proxy", "yaml", 'Küche: "oben"')
    firmware = YAML().load(result.stdout)
    (tmp_path / "settings.yaml").write_text(re.search(r"# (proxies:\n)#(.*)", result.stdout).expand(r"\1\2"))
    (entry,) = load_settings(tmp_path / "settings.yaml").proxies
    assert (entry.room, firmware["esphome"]["name"]) == ('Küche: "oben"', "w2m-kuche-oben")
    assert (
        entry.key.get_secret_value()
        == firmware["api"]["encryption"]["key"]
        not in cli("proxy", "yaml", "a").stdout
    )
    assert "Home Assistant" in result.stderr


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([{"key": "hunter2"}], "proxies.*key: .*44 characters"),
        ([{"key": None}], "key"),
        ([{"host": "10.0.0.5:6053"}], "a port goes under `port`"),
        ([{"room": "a/b"}], "none of / "),
        ([{}, {"room": "again"}], "listed twice"),
    ],
)
def test_a_bad_entry_is_named_and_no_key_shown(tmp_path, changes, words):
    proxies = [{"room": "hall", "host": "127.0.0.1", "key": KEY} | each for each in changes]
    with pytest.raises(InputError, match=words) as refusal:
        load_settings(write_settings(tmp_path, "mqtt://127.0.0.1:1", proxies=proxies))
    assert not re.search(f"hunter2|{KEY[:20]}", str(refusal.value))
