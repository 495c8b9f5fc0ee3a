import codecs
import contextlib
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.config.fields import parse_duration_s
from wearable2mqtt.config.loading import detector_settings, find_data_dir
from wearable2mqtt.config.schedule import parse_period
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.errors import InputError

CLEAN = """\
mqtt:
  url: mqtt://127.0.0.1:1883
  username: pi
  password: hunter2
wearers:
  me:
    name: Zoë
    sleep: {scorer: cole_kripke}
    devices:
      - {plugin: polar, address: "A0:9E:1A:00:00:01", placement: wrist}
rules:
  - when: {wearer: me, gesture: twist}
    do:
      - {plugin: mqtt, topic: lamp/set, payload: {state: ON, transition: 1.50, level: 3}}
alerts:
  doffed: {after: 600}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "settings.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path)

    return load


def test_values_keep_their_meaning(load, tmp_path):
    settings = load(CLEAN)
    assert settings.rules[0].do[0].payload == {"state": "ON", "transition": 1.5, "level": 3}
    assert settings.wearers["me"].pipeline_options().sleep.scorer == "cole_kripke"
    assert settings.data_dir == find_data_dir(tmp_path / "settings.yaml") == tmp_path / "data"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", " \t\n"),
        CLEAN.replace("  ", "\xa0\xa0"),
        CLEAN.replace("wrist", "Wrist").replace("polar", "POLAR").replace("cole_kripke", "Cole-Kripke"),
        CLEAN.replace('"A0:9E:1A:00:00:01"', "a0-9e-1a-00-00-01"),
        CLEAN.replace("600", "10 min"),
        CLEAN + "web:\n  # port: 1\n",
    ],
    ids=range(12),
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(load, saved):
    assert load(saved) == load(CLEAN)


@pytest.mark.parametrize(
    "password", ["012345", "123456", "1.50", "1e3", "0x1F", "true", "12:30", "2026-01-02", "1_0"]
)
def test_a_password_stays_as_written(load, password):
    assert load(CLEAN.replace("hunter2", password)).mqtt.password.get_secret_value() == password


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("username", "usrname", "line 3: mqtt.usrname: unknown key; did you mean 'username'?"),
        ("scorer", "scorrer", "line 8: wearers.me.sleep.scorrer: unknown key; did you mean 'scorer'?"),
        (
            "polar",
            "polr",
            "line 10: wearers.me.devices[0].plugin: unknown plugin 'polr'; did you mean 'polar'?",
        ),
        ("placement", "placment", "line 10: wearers.me.devices[0].placment: unknown key; did you mean"),
        (
            "wrist",
            "wirst",
            "line 10: wearers.me.devices[0].placement: 'wirst' is not a choice; did you mean 'wrist'",
        ),
        ("  username", "\tusername", "line 3: this line has a tab"),
        ("username: pi", "url: x", "line 3: mqtt.url: duplicate key, already on line 2"),
        ("  me:", "  my/id:", "line 6: wearers.my/id: 'my/id' is not safe in an MQTT topic"),
        ("wearer: me", "wearer: mee", "line 12: rules[0].when.wearer: there is no wearer 'mee'"),
        ("lamp/set", "lamp/+", "line 14: rules[0].do[0].topic: 'lamp/+' is not an MQTT topic"),
        ("600", "soon", "line 16: alerts.doffed.after: 'soon' is not a duration"),
        (":00:01", "", "is not a Bluetooth address"),
        ("mqtt://", "http://u:hunter2@", "line 2: mqtt.url: not a broker address"),
        ("hunter2", "'hunter2", "begins on line 4"),
        ("hunter2", "*hunter2", "line 4"),
        ("hunter2", "!hunter2", "line 4: mqtt.password: a value that starts with ! needs quotes"),
        ("hunter2", "!secret missing", "line 4: mqtt.password: there is no secret 'missing'"),
        (
            "    do:",
            "    if: {state: {slep: awake}}\n    do:",
            "line 13: rules[0].if.state.slep: the state has no",
        ),
        (
            "alerts:",
            "web: {host: 0.0.0.0}\nalerts:",
            "line 15: web.host: a page that other machines can reach",
        ),
        ("mqtt, topic: lamp/set, payload", "home_assistant, service: a.b, data", "needs home_assistant.url"),
        ("placement: wrist", "key:hunter2", "line 10: wearers.me.devices[0]: a key and its value have run"),
        ("placement: wrist", "placement: a,hunter2", "line 10: wearers.me.devices[0]: this is no key"),
        ("    do:", "    if: {state: {activity: stil}}\n    do:", "it is never 'stil'; did you mean 'still'"),
        ("after: 600", "schedule: []", "alerts.doffed.schedule: needs at least 1"),
        ("topic: lamp/set", "topic: a, timeout: 0", "timeout: this should be greater"),
        (
            "doffed: {after: 600}",
            "escalate: {after: 1, notify: {plugin: mqtt, topic: a}}",
            "add alerts.notify",
        ),
        ("alerts:", "timezone: Mars/Base\nalerts:", "unknown time zone"),
        ("alerts:", "a: &a [*a]\nalerts:", "levels deep"),
        ("alerts:", "#" * 300_000, "at most 256 KiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_line_and_without_the_password(load, right, wrong, message):
    with pytest.raises(InputError) as refusal:
        load(CLEAN.replace(right, wrong))
    assert message in str(refusal.value)
    assert "settings.yaml" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_any_key_can_come_from_the_environment(load, monkeypatch):
    monkeypatch.setenv("WEARABLE2MQTT_MQTT__PASSWORD", "0123")
    monkeypatch.setenv("WEARABLE2MQTT_WEARERS__ME__AGE", "81")
    monkeypatch.setenv("WEARABLE2MQTT_RULES__0__DO__0__TOPIC", "other/set")
    monkeypatch.setenv("WEARABLE2MQTT_ALERTS__DOFFED__SCHEDULE", "07:00-22:00")
    settings = load(CLEAN + "data_dir: ~nobody-at-all")
    assert settings.alerts.doffed.schedule[0].start_min == 420
    assert (settings.mqtt.username, settings.mqtt.password.get_secret_value()) == ("pi", "0123")
    assert (settings.wearers["me"].age, settings.rules[0].do[0].topic) == (81, "other/set")
    monkeypatch.setenv("WEARABLE2MQTT_WEB__PORT", "many")
    with pytest.raises(InputError, match=r"the environment: web\.port"):
        load(CLEAN)


@pytest.mark.parametrize("file", ["secrets/broker", "credentials/secrets_broker", "credentials/broker"])
def test_a_secret_comes_from_its_file_or_from_systemd(load, tmp_path, monkeypatch, file):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "credentials"))
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("s3cret\n")
    settings = load(CLEAN.replace("hunter2", "!secret broker"))
    assert settings.mqtt.password.get_secret_value() == "s3cret"
    assert "s3cret" not in repr(settings)


def test_a_wearer_changes_only_the_alert_keys_that_they_name(load):
    settings = load(CLEAN.replace("name: Zoë", "alerts: {doffed: {schedule: sat}, inactive: off}"))
    kinds = settings.alerts.overridden_by(settings.wearers["me"].alerts)
    assert (kinds.doffed.after, kinds.doffed.schedule[0].weekdays, kinds.inactive.enabled) == (
        600,
        {5},
        False,
    )


@given(
    st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("{}[]:,-&*!|>'\"%@#?~ \n\t\x000.e", max_size=4)
)
def test_a_mangled_file_never_crashes_the_reader(tmp_path_factory, position, removed, inserted):
    path = tmp_path_factory.getbasetemp() / "mangled.yaml"
    path.write_text(CLEAN[:position] + inserted + CLEAN[position + removed :])
    with contextlib.suppress(InputError):
        assert load_settings(path).wearers


@pytest.mark.parametrize(
    ("text", "seconds"), [("10 min", 600), ("1h 30m", 5400), ("1.5 Hours", 5400), ("90", 90)]
)
def test_durations(text, seconds):
    assert parse_duration_s(text) == seconds


@pytest.mark.parametrize("text", ["", "-5 s", "1,5 h", "1 30", "10 minuets", "1:30"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(ValueError, match="not a duration"):
        parse_duration_s(text)


@pytest.mark.parametrize(
    ("text", "moment", "covered"),
    [
        ("22:00-06:30", "2026-06-10 06:29", True),
        ("22:00-06:30", "2026-06-10 06:30", False),
        ("Fri 22:00-06:30", "2026-06-13 01:00", True),
        ("Fri 22:00-06:30", "2026-06-12 01:00", False),
        ("fri-mon", "2026-06-14 12:00", True),
        ("sat, sunday", "2026-06-10 12:00", False),
        ("00:00-24:00", "2026-06-10 23:59", True),
    ],
)
def test_schedules(text, moment, covered):
    assert parse_period(text).covers(datetime.fromisoformat(moment)) is covered


def test_command_line_choices():
    assert detector_settings(["sleep.scorer=Sadeh", "age=12"]).pipeline_options().sleep.scorer == "sadeh"
    with pytest.raises(InputError, match="did you mean 'scorer'"):
        detector_settings(["sleep.scorr=sadeh"])


@pytest.mark.parametrize(
    "saved", [CLEAN.replace("Zoë", "Мама").encode("cp1251"), CLEAN.encode() + b"# \xe9"], ids=range(2)
)
def test_an_unclear_encoding_is_refused_and_not_misread(load, saved):
    with pytest.raises(InputError, match="line 7: its text encoding is unclear"):
        load(saved)
