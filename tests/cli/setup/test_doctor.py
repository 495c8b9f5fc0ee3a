import os
import pwd
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import trustme

from lab.rigs.daemons import DaemonProcess, cli, wait_until, write_settings
from lab.rigs.mosquitto import Mosquitto, free_port
from tests.fakes.bluez import FakeBlueZ
from tests.fakes.polar import PolarH10, VeritySense
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.cli.setup.doctor import connection_checks, machine_checks
from wearable2mqtt.cli.setup.doctor.findings import masked
from wearable2mqtt.cli.setup.doctor.trial import Phase
from wearable2mqtt.cli.setup.doctor.trial_checks import judge
from wearable2mqtt.config.connections import HomeAssistantSettings, MqttSettings
from wearable2mqtt.plugins.device import Capabilities


def wearing(device, placement="wrist"):
    entry = {"plugin": "polar", "address": device.address, "placement": placement}
    return {"private_id": {"name": "Private Name", "devices": [entry]}}


def verdicts(output):
    return {(level, subject) for level, subject in re.findall(r"(?m)^(ok|note|FAIL) +(\S+(?: \S+)*)", output)}


def test_a_healthy_home_passes_and_its_report_gives_nothing_away(tmp_path, mosquitto, subscriber, hook):
    band = VeritySense()
    config = write_settings(
        tmp_path,
        mosquitto.url.replace("//", "//user:hunter2@"),
        wearers=wearing(band),
        home_assistant={"url": hook.url, "token": "long-lived"},
    )
    subscriber.publish("homeassistant/status", "online", retain=True)
    with FakeBlueZ(band) as bluez, DaemonProcess(config, env=bluez.env):
        subscriber.wait("wearable2mqtt/private_id", link=True)
        result = cli("doctor", "-c", config, env=bluez.env)
        refusal = cli("doctor", "-c", config, "--device", env=bluez.env)
        assert band.connections == 1
    assert (result.returncode, result.stderr) == (0, ""), result.stdout
    passed = ("settings", "daemon", "wearer 1", "Bluetooth", "permissions", "broker", "Home Assistant")
    assert {("ok", subject) for subject in passed} <= verdicts(result.stdout)
    assert {"clock", "disk"} <= {subject for _, subject in verdicts(result.stdout)}
    assert "it is on this broker" in result.stdout
    assert hook.requests[-1].headers["Authorization"] == "Bearer long-lived"
    assert not re.search(r"(?i)hunter2|long-lived|private|(\w\w:){5}[0-9a-f]{2}", result.stdout)
    assert refusal.returncode == 1
    assert "the running daemon holds the wearable's link" in refusal.stderr


def test_every_fault_comes_with_its_fix(tmp_path, hook):
    hook.status_for = lambda path: 401
    config = write_settings(
        tmp_path,
        f"mqtt://127.0.0.1:{free_port()}",
        wearers=wearing(VeritySense()),
        home_assistant={"url": hook.url, "token": "old"},
    )
    (tmp_path / "secrets").mkdir()
    (tmp_path / "secrets/broker").touch()
    for path in ("secrets", "secrets/broker"):
        (tmp_path / path).chmod(0o755)
    with FakeBlueZ() as bluez:
        bluez.power(False, blocked=True)
        result = cli("doctor", "-c", config, env=bluez.env)
    assert (result.returncode, result.stderr) == (1, "wearable2mqtt: checks that failed: 4\n")
    fixes = re.findall(r"FAIL.*\n +Fix: (.*)", result.stdout)
    for fix, words in zip(
        fixes, ("rfkill unblock", "chmod -R go=", "start the broker", "token"), strict=True
    ):
        assert words in fix
    assert not (tmp_path / "data").exists()


def test_bad_settings_are_a_finding_and_the_adapter_is_still_checked(tmp_path):
    (tmp_path / "bad.yaml").write_text("wearer: {}\n")
    output = cli("doctor", "-c", tmp_path / "bad.yaml").stdout
    assert "line 1: wearer: unknown key" in output
    assert {("FAIL", "settings"), ("FAIL", "Bluetooth")} <= verdicts(output)


def test_a_satellite_is_checked_as_one(tmp_path, mosquitto):
    config = write_settings(tmp_path, mosquitto.url, satellites={"room": "hall"})
    with FakeBlueZ() as bluez:
        result = cli("doctor", "-c", config, env=bluez.env)
    assert result.returncode == 0
    assert "for a satellite" in result.stdout


def test_an_access_list_that_drops_our_topics_is_found(tmp_path):
    (tmp_path / "acl").write_text("topic readwrite other/#\n")
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}") as broker:
        (finding,) = connection_checks.check_broker(MqttSettings(url=broker.url), HomeAssistantSettings())
    assert "access list" in finding.fix


def test_an_untrusted_certificate_is_found(tmp_path):
    authority, pem = trustme.CA(), tmp_path / "broker.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Mosquitto(tmp_path, f"allow_anonymous true\ncertfile {pem}\nkeyfile {pem}") as broker:
        url = broker.url.replace("mqtt", "mqtts")
        (untrusted,) = connection_checks.check_broker(MqttSettings(url=url), None)
        (trusted,) = connection_checks.check_broker(MqttSettings(url=url, ca_file=tmp_path / "ca.pem"), None)
    assert ("ca_file" in untrusted.fix, trusted.level) == (True, "ok")


def test_permissions_are_judged_for_the_service_and_not_for_whoever_asks(tmp_path, monkeypatch):
    service = pwd.struct_passwd(("service", "", os.getuid() + 1, os.getgid() + 54321, "", "", ""))
    monkeypatch.setattr(machine_checks, "_daemon_user", lambda config: service)
    config, database = tmp_path / "settings.yaml", tmp_path / "wearable2mqtt.db"
    config.touch(0o600)
    database.touch(0o600)
    tmp_path.chmod(0o777)
    texts = [finding.text for finding in machine_checks.check_permissions(config, tmp_path)]
    assert texts == ["service cannot read the settings", f"service cannot write {database}"]


@pytest.mark.parametrize(
    ("synchronised", "now_s", "level"), [(True, 4e9, "ok"), (False, 4e9, "note"), (False, 1e5, "FAIL")]
)
def test_the_clock(monkeypatch, synchronised, now_s, level):
    monkeypatch.setattr(machine_checks, "is_synchronised", lambda: synchronised)
    monkeypatch.setattr(machine_checks, "time", SimpleNamespace(time=lambda: now_s))
    assert [finding.level for finding in machine_checks.check_clock("Europe/Lisbon")] == [level]


@pytest.mark.parametrize(("free_mb", "level"), [(10, "FAIL"), (200, "note"), (2000, "ok")])
def test_the_disk(tmp_path, monkeypatch, free_mb, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free_mb * 2**20))
    assert [finding.level for finding in machine_checks.check_disk(tmp_path / "not/yet")] == [level]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at smiths.example:1883: no", "at <host>:1883: no"),
        ("at 192.168.1.7:1883 or [fe80::1]:1883", "at <host>:1883 or <host>:1883"),
        ("cannot connect to ha.example:8123", "cannot connect to <host>:8123"),
        ("'ntfys://user:word@host/topic' failed", "'ntfys://<masked>' failed"),
        ("dev_A0_9E_1A_12_34_56 a0:9e:1a:12:34:56", "dev_A0_9E_1A_xx:xx:xx a0:9e:1a:xx:xx:xx"),
        ("127.0.0.1:1883 at 06:30 takes mqtts://", "127.0.0.1:1883 at 06:30 takes mqtts://"),
    ],
)
def test_masking(text, shown):
    assert masked(text, ["smiths.example"]) == shown


def try_device(tmp_path, device, bluez, placement="wrist"):
    config = write_settings(tmp_path, f"mqtt://127.0.0.1:{free_port()}", wearers=wearing(device, placement))
    return cli("doctor", "-c", config, "--device", "--seconds", 4, env=bluez.env)


def test_a_band_is_measured_with_its_ppg_off_and_on_and_left_as_found(tmp_path):
    band = VeritySense()
    with FakeBlueZ(band) as bluez:
        result = try_device(tmp_path, band, bluez)
        wait_until(lambda: not band.connected)
    assert result.returncode == 0, result.stdout + result.stderr
    rates = re.search(r"PPG on +acc (\S+) Hz, gyro (\S+) Hz, ppg (\S+) Hz", result.stdout).groups()
    assert list(map(float, rates)) == pytest.approx([52, 52, 55], rel=0.03)
    assert re.search(r"PPG off +acc \S+ Hz\n", result.stdout)
    assert {("ok", "PPG switch"), ("ok", "losses"), ("ok", "scale")} <= verdicts(result.stdout)
    assert (band.ppg_on, band.sdk_mode) == (False, False)
    assert band.address not in result.stdout


def test_lost_packets_fail_the_trial(tmp_path):
    class Lossy(PolarH10):
        sent = 0

        def stream(self, uuid, packet):
            self.sent += 1
            if self.sent % 4:
                super().stream(uuid, packet)

    strap = Lossy()
    with FakeBlueZ(strap) as bluez:
        result = try_device(tmp_path, strap, bluez, "chest")
    assert result.returncode == 1
    assert {("FAIL", "losses"), ("FAIL", "streaming")} <= verdicts(result.stdout)


def phase(ppg_at_s=None, acc_until_s=10.0, gravity_g=1.0):
    made = Phase("phase", ppg=False, began_s=0, ended_s=10, last_arrival_s={"acc": acc_until_s})
    time_s = np.arange(0, acc_until_s, 0.02)
    made.blocks["acc"].append(Samples("wrist", "acc", time_s, np.tile([0, 0, gravity_g], (len(time_s), 1))))
    if ppg_at_s:
        made.first_arrival_s["ppg"] = made.last_arrival_s["ppg"] = ppg_at_s
    return made


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"connected_after_s": None}, "no data came"),
        ({"drops": 1}, "drops: 1"),
        ({"phases": [phase(), phase(), phase()]}, "did not start"),
        ({"phases": [phase(), phase(1), phase(9)]}, "did not stop"),
        ({"phases": [phase(acc_until_s=2), phase(1), phase()]}, "the data stopped"),
        ({"phases": [phase(gravity_g=9.8), phase(1, gravity_g=9.8), phase()]}, "9.80 g"),
    ],
)
def test_each_fault_of_a_device_is_named(changes, complaint):
    sound = {
        **dict.fromkeys(("drops", "lost_samples", "bad_packets"), 0),
        "warnings": [],
        "status": {},
        "connected_after_s": 1.0,
        "received_samples": 1500,
        "phases": [phase(), phase(1), phase(1)],
        "capabilities": Capabilities(streams=frozenset(), acc_rate_hz=50, switches_ppg=True),
    }
    (failure,) = (each for each in judge(SimpleNamespace(**sound | changes)) if each.level == "FAIL")
    assert complaint in failure.text
