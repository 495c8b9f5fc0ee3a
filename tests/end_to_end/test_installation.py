"""The package as pip installs it, away from the checkout. Only its dependencies are borrowed from here."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv

import numpy as np
import pytest

from lab.rigs.daemons import DaemonProcess, cli, wait_until, write_settings
from tests.support.shared import ROOT

AWAY = {"PYTHONPATH": ""}


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, source):
    """Gives the command of a new virtual environment that holds `source`."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile"
    run(folder / "bin/python", "-I", "-m", "pip", "install", *options, source)
    return folder / "bin/python"


@pytest.fixture
def repository(tmp_path):
    folder = tmp_path / "repository"
    shutil.copytree(ROOT / "wearable2mqtt", folder / "wearable2mqtt")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "all", cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_daemon_replays_a_recording(tmp_path, repository, mosquitto, subscriber, shared, origin):
    source = f"git+{repository.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", repository)
        (source,) = (tmp_path / "dist").glob("*.whl")
    python = install(tmp_path / "venv", source)
    shutil.rmtree(repository)
    assert str(tmp_path) in run(python, "-I", "-c", "import wearable2mqtt; print(wearable2mqtt.__file__)")

    replay = {"plugin": "replay", "path": shared / "recordings/spcup2015/train01", "speed": 100}
    settings = write_settings(tmp_path / "home", mosquitto.url, wearers={"me": {"devices": [replay]}})
    with DaemonProcess(settings, env=AWAY, command=(python.with_name("wearable2mqtt"), "run")):
        subscriber.wait("wearable2mqtt/me/event/worn", worn=True)
        subscriber.wait("wearable2mqtt/me/event/heart_rate", source="ppg")
        subscriber.wait("wearable2mqtt/me/event/activity", state="walking")


def test_the_example_plugins_work_once_installed(tmp_path, mosquitto, subscriber):
    python = install(tmp_path / "venv", ROOT / "examples/plugin")
    packages = next(python.parents[1].glob("lib/python*/site-packages"))
    settings = write_settings(
        tmp_path,
        mosquitto.url,
        wearers={"me": {"devices": [{"plugin": "paperweight"}]}},
        alerts={"notify": [{"plugin": "logbook", "path": "logbook.txt"}]},
    )
    logbook = tmp_path / "logbook.txt"
    with DaemonProcess(settings, env={"PYTHONPATH": f"{ROOT}:{packages}"}):
        subscriber.wait("wearable2mqtt/me", link=True, battery=100)
        subscriber.publish("wearable2mqtt/me/set", {"sos": True})
        wait_until(lambda: logbook.exists() and logbook.read_text().endswith("me: sos\n"))


def test_the_example_detector_works_once_installed(tmp_path, mosquitto, subscriber):
    packages = next(
        install(tmp_path / "venv", ROOT / "examples/plugin").parents[1].glob("lib/*/site-packages")
    )
    environment, time_s = {"PYTHONPATH": f"{ROOT}:{packages}"}, np.arange(0, 60, 0.02)
    shaking_g = 0.6 * np.sin(2 * np.pi * 5 * time_s) * ((time_s > 20) & (time_s < 45))
    table = np.column_stack([time_s, np.random.default_rng(0).normal([0, 0, 1], 0.01, (len(time_s), 3))])
    table[:, 1] += shaking_g
    (recording := tmp_path / "recording").mkdir()
    np.savetxt(recording / "wrist.acc.csv", table, "%.4f", ",", header="time,x,y,z", comments="")

    def found(*choices):
        lines = cli("analyze", "--json", *choices, recording, env=environment).stdout.splitlines()
        return [(e["stage"], round(e["time"])) for e in map(json.loads, lines) if e["type"] == "shaking"]

    assert found() == [("started", 20), ("stopped", 45)]
    assert found("--set", "detectors.shaking.after_s=30") == []
    assert "Shaking" in cli("analyze", recording, env=environment).stdout

    rule = {"when": {"event": "shaking", "kind": "started"}, "if": {"state": {"shaking": True}}}
    settings = write_settings(
        tmp_path / "home",
        mosquitto.url,
        wearers={"me": {"devices": [{"plugin": "replay", "path": recording, "speed": 30}]}},
        rules=[rule | {"do": [{"plugin": "mqtt", "topic": "siren"}]}],
    )
    with DaemonProcess(settings, env=environment):
        subscriber.wait("siren", stage="started")
        subscriber.wait("wearable2mqtt/me", shaking=True)
    assert (
        "binary_sensor_shaking"
        in subscriber.last("homeassistant/device/wearable2mqtt_me/config")["components"]
    )
