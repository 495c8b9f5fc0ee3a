"""The package as pip installs it, away from the checkout. Only its dependencies are borrowed from here."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from lab.rigs.daemons import DaemonProcess, wait_until, write_settings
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
