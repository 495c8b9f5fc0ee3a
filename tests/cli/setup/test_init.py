import errno
import os
import re
import stat
import subprocess
from pathlib import Path

import pytest
import trustme
from hypothesis import example, given
from hypothesis import strategies as st
from typer.testing import CliRunner

from lab.rigs.daemons import DaemonProcess, cli, wait_until
from lab.rigs.mosquitto import Mosquitto, free_port
from tests.fakes.bluez import FakeBlueZ
from tests.fakes.polar import PolarH10, VeritySense
from tests.fakes.wearable import Wearable
from wearable2mqtt.algorithms.falls.options import FOR_SOMEONE_FRAIL
from wearable2mqtt.cli.app import build_app
from wearable2mqtt.cli.setup.init.answers import Answers, Device, Goal, Login
from wearable2mqtt.cli.setup.init.interview import wearer_id_for
from wearable2mqtt.cli.setup.init.settings_writer import EXAMPLE, save_settings
from wearable2mqtt.daemon.features.satellites.process import load_satellite_file
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.errors import InputError

PASSWORD = '0123 "#x: é'
BAND = ("--plugin", "polar", "--address", "a0-9e-1a-00-00-01")


@pytest.fixture
def config(tmp_path):
    return tmp_path / "home" / "wearable2mqtt.yaml"


@pytest.fixture
def guarded(tmp_path):
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "hub", PASSWORD], check=True)
    with Mosquitto(tmp_path / "guarded", f"password_file {passwords}") as broker:
        yield broker


def init(config, *arguments, typed=()):
    """In this process, where there is no system bus."""
    arguments = ["init", "--config", config, *arguments]
    return CliRunner().invoke(build_app(), list(map(str, arguments)), "".join(f"{line}\n" for line in typed))


def scanning_init(config, bluez, *arguments, typed=()):
    typed = "".join(f"{line}\n" for line in typed)
    return cli("init", "-c", config, "--seconds", 1, *arguments, env=bluez.env, input=typed)


@pytest.mark.parametrize("everything_on", [False, True])
def test_the_example_loads(tmp_path, everything_on):
    text = EXAMPLE.read_text()
    if everything_on:
        text = re.sub(r"(?m)^( *)#(?=\S|  )", r"\1", text).replace("url: mqtt:", "url: mqtts:")
    (tmp_path / "secrets").mkdir()
    for name in ("secrets/broker", "secrets/notify", "secrets/page", "broker-ca.pem"):
        (tmp_path / name).write_text("json://secret")
    (tmp_path / "example.yaml").write_text(text)
    assert len(load_settings(tmp_path / "example.yaml").rules) == 2 * everything_on


def test_a_first_time_user_gets_all_three_uses_despite_slips(config, guarded):
    watch = Wearable(name="Bangle.js 1a2b", rssi=-70)
    typed = [
        *("4", "1, 2 3", "Zoë O'Neil", "2", "ankle", ""),
        *(guarded.url, "hub", "wrong", "", "", "hub", PASSWORD),
        *("lamp/#", "z2m/lamp/set", "nonsense://x", "json://127.0.0.1:1/token", "page word"),
    ]
    with FakeBlueZ(VeritySense(rssi=-50), watch, Wearable()) as bluez:
        result = scanning_init(config, bluez, typed=typed)
    assert (result.returncode, result.stderr) == (0, ""), result.stdout
    assert result.stdout.count("That will not do") == 4
    assert "refused the login" in result.stdout
    assert "Kitchen" not in result.stdout
    assert re.search(r"(?s)Next:.*wearable2mqtt run -c.*report.*alerts test", result.stdout)

    settings = load_settings(config)
    wearer = settings.wearers["zoe_o_neil"]
    assert (wearer.name, wearer.devices[0].address) == ("Zoë O'Neil", watch.address)
    assert wearer.devices[0].exclusive
    assert wearer.falls == FOR_SOMEONE_FRAIL
    assert [rule.do[0].topic for rule in settings.rules] == ["z2m/lamp/set"] * 2
    assert settings.mqtt.password.get_secret_value() == PASSWORD
    assert settings.alerts.notify[0].url.get_secret_value().endswith("/token")
    assert (settings.web.on_loopback, settings.web.password.get_secret_value()) == (False, "page word")
    assert not re.search("0123|token|page word", config.read_text() + result.stdout)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in config.parent.rglob("*")}
    assert modes == {config.name: 0o640, "secrets": 0o700, "broker": 0o600, "notify": 0o600, "page": 0o600}


def test_what_it_writes_unattended_runs(config, mosquitto, subscriber, hook):
    strap = PolarH10()
    with FakeBlueZ(strap) as bluez:
        options = "--yes", "--broker", mosquitto.url, "--notify", f"ntfy://{hook.address}/care"
        assert scanning_init(config, bluez, *options).returncode == 0
        assert load_settings(config).alerts.notify[0].answer
        assert load_settings(config).wearers["parent"].devices[0].placement == "chest"
        with DaemonProcess(config, env=bluez.env | {"WEARABLE2MQTT_WEB__ENABLED": "false"}):
            subscriber.wait("wearable2mqtt/parent", link=True)
            subscriber.publish("wearable2mqtt/parent/set", {"sos": True})
            wait_until(lambda: hook.requests)


def test_with_no_adapter_and_no_broker_the_address_can_be_typed(config):
    nobody = f"127.0.0.1:{free_port()}"
    typed = ["3", "", "1", "2", "a0:9e", "a09e1a000001", "polra", "Polar", "arm", nobody, "", "n", "", ""]
    output = init(config, typed=typed).output
    assert output.count("D-Bus cannot be reached") == 2
    assert "did you mean 'polar'" in output
    assert "nothing listens there" in output
    assert "NOBODY IS TOLD OF A FALL YET" in output
    (device,) = load_settings(config).wearers["parent"].devices
    assert (device.address, device.placement) == ("A0:9E:1A:00:00:01", "arm")


def test_a_simulated_wearer_works_no_lamp_and_alarms_nobody(config, mosquitto):
    options = "--lamp", "lamp/set", "--notify", "json://127.0.0.1:1", "--broker", mosquitto.url
    assert "When you have the wearable" in init(config, *options, typed=["", "3", "", ""]).output
    settings = load_settings(config)
    assert settings.wearers["simulated"].devices[0].loop
    assert not settings.rules + settings.alerts.notify


def test_unattended_it_does_not_guess_between_wearables(config, mosquitto):
    bands = VeritySense(), VeritySense()
    with FakeBlueZ(*bands) as bluez:
        result = scanning_init(config, bluez, "--yes", "--broker", mosquitto.url)
    assert result.returncode == 2
    assert all(word in result.stderr for word in (bands[0].address, bands[1].address, "--address"))
    assert not config.parent.exists()


def test_settings_are_replaced_only_on_request_and_then_stay_usable(config, mosquitto):
    def login(password):
        return *BAND, "--broker", mosquitto.url.replace("//", f"//hub:{password}@")

    assert init(config, "--yes", "--data-dir", config.parent / "kept", *login("p%40ss")).exit_code == 0
    first = config.read_text()
    for refusal in (init(config, "--yes", *login("new")), init(config, *login("new"), typed=[""])):
        assert "left as it is" in str(refusal.exception)
    assert config.read_text() == first

    assert init(config, "--yes", "--force", *login("new")).exit_code == 0
    old, new = load_settings(Path(f"{config}.old")), load_settings(config)
    assert [each.mqtt.password.get_secret_value() for each in (old, new)] == ["p@ss", "new"]
    assert new.data_dir == config.parent / "kept"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "without a terminal, give --yes"),
        (("--yes",), "found no wearable"),
        (("--yes", "--name", " ", *BAND), "1 to 100"),
        (("--yes", "--name", os.fsdecode(b"Zo\xeb"), *BAND), "not UTF-8"),
        (("--yes", "--plugin", "replay"), "not a Bluetooth plugin"),
        (("--yes", "--password-file", "/nonexistent", *BAND), "--password-file"),
        (("--yes", "--password-file", __file__, *BAND), "one line"),
        (("--yes", "--broker", "http://127.0.0.1", *BAND), "not a broker address"),
        (("--yes", "--room", "hall"), "--satellite"),
        (("--yes", "--satellite", "--room", "a/b"), "a room's name"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(config, mosquitto, arguments, message):
    error = init(config, "--broker", mosquitto.url, *arguments).exception
    assert isinstance(error, InputError)
    assert message in str(error)
    assert not config.parent.exists()


def test_a_private_certificate_authority_is_copied_beside_the_settings(config, tmp_path):
    authority, pem = trustme.CA(), tmp_path / "broker.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Mosquitto(tmp_path, f"allow_anonymous true\ncertfile {pem}\nkeyfile {pem}") as broker:
        typed = [broker.url.replace("mqtt", "mqtts"), "", __file__, tmp_path / "ca.pem"]
        output = init(config, "--satellite", "--room", "hall", typed=typed).output
    assert re.search("(?s)not a readable PEM.*The broker works", output)
    assert load_satellite_file(config, None).mqtt.ca_file == config.with_name("broker-ca.pem")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_satellite_gets_only_a_broker_and_a_room(config, guarded, tmp_path, encoding):
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n", encoding)
    login = "--broker", guarded.url, "--username", "hub", "--password-file", tmp_path / "password"
    assert "The broker works" in init(config, "--yes", "--satellite", "--room", "Mum's", *login).output
    assert load_satellite_file(config, None).satellites.room == "Mum's"
    assert "wearers:" not in config.read_text()


@given(text=st.text(st.characters(codec="utf-8"), min_size=1, max_size=100))
@example(text='me:\n\xa0 - {a}: !secret x #"\\U00000022\x85\u2028')
@example(text="zigbee2mqtt/lamp/set")
@example(text="null")
def test_any_text_reads_back_as_it_was_typed(tmp_path_factory, text):
    path, lamp = (
        tmp_path_factory.mktemp("any") / "settings.yaml",
        re.sub(r"[+#{}\x00-\x1f\x7f-\x9f]", "_", text),
    )
    answers = Answers(
        login=Login("mqtt://127.0.0.1:1", text),
        goals=frozenset(Goal),
        wearer_id=wearer_id_for(text),
        name=text,
        device=Device("polar", "00:00:00:00:00:01"),
        lamp=lamp,
    )
    save_settings(path, answers, Path("data"))
    settings = load_settings(path)
    assert settings.wearers[answers.wearer_id].name == settings.mqtt.username == text
    assert settings.rules[0].do[0].topic == lamp


def test_a_full_disk_leaves_no_half_written_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "settings.yaml"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_settings(path, Answers(login=Login("mqtt://127.0.0.1:1")), Path("data"))
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"settings.yaml": "earlier"}


@pytest.mark.parametrize(
    ("goal", "device", "mode"),
    [
        (Goal.CARE, Device("banglejs", "E1:5C:00:00:00:01"), "spot"),
        (Goal.SLEEP, Device("polar", "A0:9E:1A:00:00:01"), "spot"),
        (Goal.LIGHTS, Device("banglejs", "E1:5C:00:00:00:01"), "auto"),
        (Goal.CARE, Device("polar", "A0:9E:1A:00:00:01", "chest"), "auto"),
    ],
)
def test_a_band_that_is_worn_all_day_gets_spot_readings(config, goal, device, mode):
    answers = Answers(
        goals={goal}, name="Me", wearer_id="me", device=device, login=Login("mqtt://127.0.0.1:1")
    )
    save_settings(config, answers, config.parent / "data")
    assert load_settings(config).wearers["me"].heart.mode == mode
