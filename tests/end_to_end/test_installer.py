"""script/install under a temporary root, where stand-ins record what would change the machine."""

import asyncio
import os
import pty
import re
import shutil
import stat
import subprocess
import sys

import pytest

from lab.rigs.daemons import COMMAND, DaemonProcess
from lab.rigs.mosquitto import Mosquitto, free_port
from tests.support.shared import ROOT
from wearable2mqtt.cli.setup.broker import BrokerError, read_retained
from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.settings.file import load_settings

STAND_INS = {
    "chown": "",
    "journalctl": "echo 'the last lines of the log'",
    "usermod": "",
    "useradd": 'touch "$root/user"',
    "userdel": 'rm "$root/user"',
    "id": 'if [ "$1" = -u ]; then echo "${AS_USER:-0}"; else [ -f "$root/user" ]; fi',
    "apt-get": """case "$*" in
        *bluez*) mkdir -p "$root/etc/bluetooth" ;;
        *mosquitto*) mkdir -p "$root/etc/mosquitto/conf.d"; touch "$root/etc/mosquitto/mosquitto.conf" ;;
    esac""",
    "systemctl": """if [ "$*" = "restart wearable2mqtt" ] && [ "${BREAK:-}" = start ]; then
        cd "$root/var/lib/wearable2mqtt" && echo migrated | tee wearable2mqtt.db >wearable2mqtt.db-wal
        exit 1
    fi""",
    # Its environments hold the command of this checkout. test_installation.py covers the package itself.
    "python": f"""case "$1 $2" in
        "-m venv") mkdir "$4/bin"; cp "$0" "$4/bin/python" ;;
        "-m pip") [ "${{BREAK:-}}" != pip ] && ln -s "{COMMAND}" "$(dirname "$0")/wearable2mqtt" ;;
        *) exec "{sys.executable}" -S "$@" ;;
    esac""",
}


class Machine:
    def __init__(self, root):
        self.root = root
        self.settings = root / "etc/wearable2mqtt/wearable2mqtt.yaml"
        self.database = root / "var/lib/wearable2mqtt/wearable2mqtt.db"
        self.unit = root / "etc/systemd/system/wearable2mqtt.service"
        self.program, self.launcher = root / "opt/wearable2mqtt", root / "usr/local/bin/wearable2mqtt"
        for folder in ("usr/bin", "run/systemd/system"):
            (root / folder).mkdir(parents=True)
        for name, body in STAND_INS.items():
            tool = root / "usr/bin" / name
            tool.write_text(f'#!/bin/sh\nroot="{root}"\necho "{name} $*" >>"$root/calls"\n{body}\n')
            tool.chmod(0o755)

    def install(self, *arguments, stdin=subprocess.DEVNULL, **env):
        (self.root / "calls").write_text("")
        result = subprocess.run(
            [ROOT / "script/install", "--root", self.root, *map(str, arguments)],
            env=os.environ | {"PYTHON": str(self.root / "usr/bin/python")} | env,
            stdin=stdin,
            capture_output=True,
            text=True,
        )
        self.calls = (self.root / "calls").read_text()
        self.output = result.stdout + result.stderr
        print(self.output)
        return result.returncode

    @property
    def releases(self):
        return sorted(path.name for path in self.program.iterdir() if path.name != "current")


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path / "a root")


@pytest.fixture
def installed(machine, mosquitto):
    assert machine.install("--", "--plugin", "simulated", "--broker", mosquitto.url) == 0
    machine.database.write_text("nights")
    return machine


def test_a_first_install_makes_a_service_that_runs(installed, subscriber):
    assert re.search(
        r"(?s)apt-get install.*bluez.*useradd --system.*usermod -aG bluetooth wearable2mqtt"
        r".*systemctl daemon-reload.*enable --quiet wearable2mqtt.*restart wearable2mqtt",
        installed.calls,
    )
    assert not (installed.root / "etc/mosquitto").exists()
    assert installed.unit.read_text() == (ROOT / "systemd/wearable2mqtt.service").read_text()
    assert load_settings(installed.settings).data_dir == installed.database.parent
    paths = installed.settings, installed.settings.parent, installed.settings.with_name("secrets")
    assert [stat.S_IMODE(path.stat().st_mode) & 0o777 for path in paths] == [0o640, 0o750, 0o700]
    assert stat.S_IMODE((installed.program / "current").stat().st_mode) == 0o755

    installed.database.unlink()
    program = re.search(r"(?m)^ExecStart=/(\S+)", installed.unit.read_text())[1]
    assert installed.launcher.samefile(installed.root / program)
    env = {"WEARABLE2MQTT_WEB__ENABLED": "false"}
    with DaemonProcess(installed.settings, env=env, command=(installed.root / program, "run")):
        subscriber.wait("wearable2mqtt/simulated", link=True)


def test_an_upgrade_keeps_settings_data_and_plugins(installed):
    settings, old = installed.settings.read_text(), installed.releases
    installed.settings.with_name("plugins.txt").write_text("a-plugin\n")
    assert installed.install() == 0
    assert (installed.settings.read_text(), installed.database.read_text()) == (settings, "nights")
    assert installed.releases == [(installed.program / "current").resolve().name] != old
    assert re.search(r"pip install.*--requirement .*plugins.txt", installed.calls)
    assert not re.search("useradd|apt-get", installed.calls)
    assert installed.install("--satellite") == 2
    assert "is a hub" in installed.output


def test_a_failed_upgrade_leaves_the_old_version_running(installed):
    old, settings = installed.releases, installed.settings.read_text()
    installed.unit.write_text("the old unit")
    for fault in ("pip", "settings", "start"):
        installed.settings.write_text(settings + "retired_key: 1\n" * (fault == "settings"))
        assert installed.install(BREAK=fault) != 0
        assert "The earlier version stays in place" in installed.output
        assert installed.releases == [(installed.program / "current").resolve().name] == old
        assert installed.unit.read_text() == "the old unit"
        assert [path.read_text() for path in installed.database.parent.iterdir()] == ["nights"]
        if fault == "start":
            assert installed.calls.endswith("systemctl start wearable2mqtt\n")
            assert "the last lines of the log" in installed.output
        else:
            assert "systemctl stop" not in installed.calls


def test_uninstalling_keeps_the_data_unless_told(installed):
    assert installed.install("--purge") == 1
    assert installed.unit.exists()
    assert installed.install("--uninstall") == 0
    assert "systemctl disable --quiet --now wearable2mqtt" in installed.calls
    assert not any(map(os.path.lexists, (installed.program, installed.launcher, installed.unit)))
    assert (installed.settings.exists(), installed.database.read_text()) == (True, "nights")
    assert installed.install("--purge", "--yes") == 0
    assert "userdel wearable2mqtt" in installed.calls
    assert list(installed.root.rglob("*wearable2mqtt*")) == []


def test_mosquitto_is_offered_and_takes_only_its_two_logins(machine, tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"y\n")
    port = free_port()
    status = machine.install("--mosquitto-port", port, "--", "--yes", "--plugin", "simulated", stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert status == 0
    assert "Username  homeassistant" in machine.output
    listener, rest = (machine.root / "etc/mosquitto/conf.d/wearable2mqtt.conf").read_text().split("\n", 1)
    own = load_settings(machine.settings).mqtt.address
    assert (listener, own.port) == (f"listener {port}", port)
    guest = (machine.settings.parent / "secrets/broker_home_assistant").read_text().strip()
    passwords = shutil.copy(machine.root / "etc/mosquitto/wearable2mqtt.passwords", tmp_path)
    public = machine.output + machine.calls + (tmp_path / "wearable2mqtt.passwords").read_text()
    assert guest not in public
    assert own.password.get_secret_value() not in public

    rest = re.sub("password_file .*", f"password_file {passwords}", rest)
    with Mosquitto(tmp_path / "broker", rest) as broker:
        for username, password in ((own.username, own.password), ("homeassistant", guest)):
            asyncio.run(read_retained(MqttSettings(url=broker.url, username=username, password=password)))
        with pytest.raises(BrokerError, match="refused the login"):
            asyncio.run(read_retained(MqttSettings(url=broker.url)))


def test_a_satellite_stays_one_through_an_upgrade(machine, mosquitto):
    assert machine.install("--satellite", "--", "--room", "hall", "--broker", mosquitto.url) == 0
    assert machine.install() == 0
    assert (
        "wearable2mqtt satellite"
        in machine.unit.with_suffix(".service.d").joinpath("satellite.conf").read_text()
    )
    with DaemonProcess(machine.settings, command=(machine.launcher, "satellite")) as satellite:
        assert "satellite in hall" in satellite.log


def test_a_set_up_that_finds_no_wearable_starts_nothing(machine, mosquitto):
    assert machine.install("--", "--broker", mosquitto.url) == 2
    assert "not installed yet" in machine.output
    assert (machine.releases, machine.unit.exists()) == ([], False)


def test_bluetooth_is_unblocked_and_wifi_left_alone(machine, mosquitto):
    radios = [machine.root / f"sys/class/rfkill/rfkill{number}" for number in range(3)]
    for radio, kind, hard in zip(radios, ("wlan", "bluetooth", "bluetooth"), "001", strict=True):
        radio.mkdir(parents=True)
        for name, value in {"type": kind, "soft": "1", "hard": hard}.items():
            (radio / name).write_text(f"{value}\n")
    assert machine.install("--", "--plugin", "simulated", "--broker", mosquitto.url) == 0
    assert [(radio / "soft").read_text() for radio in radios] == ["1\n", "0\n", "0\n"]
    assert machine.output.count("blocked by a switch") == 1
    assert re.search(r"pip install .*\[proxies\]", machine.calls)


def test_refusals_change_nothing(machine):
    assert machine.install(AS_USER="1000") == 1
    assert "sudo" in machine.output
    for arguments in (["--broker", "x"], ["--mosquitto-port"], ["--mosquitto-port", "70000"]):
        assert machine.install(*arguments) == 2
    (machine.root / "usr/bin/userdel").unlink()
    assert machine.install("--help") == 0
    assert machine.install("--uninstall") == 2
    assert not (machine.root / "etc").exists()


@pytest.mark.parametrize("satellite", [False, True])
def test_the_unit_is_valid_and_hardened(tmp_path, satellite):
    unit = tmp_path / "wearable2mqtt.service"
    files = {unit: "wearable2mqtt.service"}
    if satellite:
        files[tmp_path / "wearable2mqtt.service.d/satellite.conf"] = "satellite.conf"
    for path, name in files.items():
        path.parent.mkdir(exist_ok=True)
        text = (ROOT / "systemd" / name).read_text()
        path.write_text(text.replace("/opt/wearable2mqtt/current/bin/wearable2mqtt", COMMAND))
    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, verdict.stdout + verdict.stderr) == (0, "")
    security = subprocess.check_output(["systemd-analyze", "security", "--offline=true", unit], text=True)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", security)[1]) <= 2.5
    assert {"Type=notify", "Restart=always", "WatchdogSec=120"} <= set(unit.read_text().splitlines())
