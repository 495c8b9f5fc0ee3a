"""The daemon as a process, with bleak, the fake BlueZ, an emulated Polar and Mosquitto."""

import os
import signal
import subprocess
from contextlib import contextmanager
from itertools import count

import pytest

from benchmarks.modelled_gestures import arm_tables
from lab.rigs.daemons import COMMAND, DaemonProcess, cli, wait_until, write_settings
from tests.fakes.bluez import FakeBlueZ
from tests.fakes.polar import VeritySense
from tests.support.gestures import arm_model
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.cli.client import DaemonClient
from wearable2mqtt.errors import InputError

LAMP, TEACHING, GESTURES = "home/lamp/set", "wearable2mqtt/me/teaching", "wearable2mqtt/me/event/gesture"
NAME = "Licht [an]"


class Home:
    def __init__(self, band, settings, daemon):
        self.band, self.settings, self.daemon = band, settings, daemon
        self.client, self.model_path = DaemonClient(settings), settings.parent / "data/gestures/me.gestures"
        self._seeds = count(1)

    def play(self, name=None, duration_s=6, at_s=1.0):
        """The band's signal rushes by while there is some, and then its time passes at the real pace."""
        tables, _ = arm_tables([(at_s, name)] if name else [], duration_s, seed=next(self._seeds))
        self.band.feed(acc=tables["wrist.acc"], gyro=tables["wrist.gyro"])
        self.band.wait_until_played()

    def progress(self):
        return self.client.command("me", "teaching")

    def rest_until(self, *stages):
        while self.progress()["stage"] not in stages:
            self.play(duration_s=0.5)

    def gestures(self, command, *arguments):
        return cli("gestures", command, "--config", self.settings, "me", *arguments)

    def start_teaching(self, *arguments):
        command = [COMMAND, "gestures", "teach", "--config", self.settings, "me", *arguments]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@contextmanager
def running(folder, mosquitto, gesture, model=None):
    band = VeritySense(speed=10)
    wearers = {"me": {"devices": [{"plugin": "polar", "address": band.address, "placement": "wrist"}]}}
    rule = {"when": {"gesture": gesture}, "do": [{"plugin": "mqtt", "topic": LAMP, "payload": "TOGGLE"}]}
    settings = write_settings(folder, mosquitto.url, wearers=wearers, rules=[rule])
    if model:
        (folder / "data/gestures").mkdir(parents=True)
        model.save(folder / "data/gestures/me.gestures")
    with FakeBlueZ(band) as bluez, DaemonProcess(settings, env=os.environ | bluez.env) as daemon:
        home = Home(band, settings, daemon)
        home.play("reach")
        wait_until(lambda: home.client.overview()["wearers"]["me"]["online"])
        yield home


def test_a_gesture_taught_through_an_emulated_wearable_fires_its_action(tmp_path, mosquitto, subscriber):
    with running(tmp_path, mosquitto, NAME) as home:
        with home.start_teaching(NAME, "--examples", "3", "--ordinary", "8", "--try-out", "300") as teaching:
            try:
                wait_until(lambda: home.progress()["stage"] != "idle")
                with pytest.raises(InputError, match="under way"):
                    home.client.command("me", "teach", "another")
                home.rest_until("go")
                while home.progress()["stage"] == "go":
                    home.play("circle", duration_s=4.5)
                    home.rest_until("countdown", "ordinary", "training", "try_out", "failed")
                    home.rest_until("go", "ordinary", "training", "try_out", "failed")
                assert {"ppg", "gyro"} <= {
                    sensor for action, sensor, _ in home.band.history if action == "start"
                }
                home.play("reach", duration_s=9)
                subscriber.wait(TEACHING, stage="try_out")
                home.play("circle")
                wait_until(lambda: "Recognised" in home.progress()["notes"][-1]["text"])
                assert subscriber.on(LAMP) == subscriber.on(GESTURES) == []
                assert home.gestures("stop").returncode == 0
                shown = teaching.communicate(timeout=60)[0]
            finally:
                teaching.kill()
        assert teaching.returncode == 0, shown
        for line in (
            f"Go: {NAME}",
            f"Got {NAME}, 3 of 3.",
            "100%",
            f"Recognised {NAME}",
            f'gesture: "{NAME}"',
        ):
            assert line in shown
        home.play("flip")
        home.play("circle")
        assert subscriber.wait(LAMP) == "TOGGLE"
        assert [event["name"] for event in subscriber.on(GESTURES)] == [NAME]
        assert GestureModel.load(home.model_path).names == (NAME,)
        wait_until(lambda: ("stop", "gyro") in [row[:2] for row in home.band.history])


def test_gestures_are_corrected_retaught_and_removed_without_a_restart(tmp_path, mosquitto, subscriber):
    with running(tmp_path, mosquitto, "push", arm_model()) as home:
        with pytest.raises(InputError, match="no taught gesture is there to mark"):
            home.client.command("me", "wrong_gesture")
        home.play("push")
        subscriber.wait(LAMP)
        subscriber.publish("wearable2mqtt/me/set", {"wrong_gesture": True})
        assert subscriber.wait(TEACHING, stage="done")["report"]["counter_examples"] == 6
        assert sum(example.mistaken for example in GestureModel.load(home.model_path).examples) == 1

        home.client.command(
            "me", "teach", {"names": ["flip"], "examples": 2, "ordinary_s": 0, "try_out_s": 0}
        )
        home.rest_until("go")
        while home.progress()["stage"] == "go":
            home.play("shake", duration_s=4.5)
            home.rest_until("countdown", "training", "done", "failed")
            home.rest_until("go", "training", "done", "failed")
        scores = subscriber.wait(TEACHING, 2, stage="done")["report"]["gestures"]
        assert {score["name"]: score["examples"] for score in scores} == {"circle": 5, "push": 5, "flip": 2}

        with home.start_teaching("wave") as teaching:
            assert "Rest your arm" in teaching.stdout.readline()
            teaching.send_signal(signal.SIGINT)
            assert "Nothing was changed" in teaching.communicate(timeout=60)[0]

        refused = home.gestures("remove", "pusch")
        assert (refused.returncode, "push" in refused.stderr) == (2, True)
        assert "Removed push." in home.gestures("remove", "push").stdout
        home.play("push")
        home.play("shake")
        assert subscriber.wait(GESTURES, 2)["name"] == "flip"
        listed = home.gestures("list").stdout
        assert ("circle" in listed, "push" in listed) == (True, False)
        assert "push" in GestureModel.load(home.model_path.with_suffix(".gestures.previous")).names
