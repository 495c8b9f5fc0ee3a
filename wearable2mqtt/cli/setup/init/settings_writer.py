"""Filling in the example settings, and saving them without losing what was there."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import resources
from pathlib import Path

from pydantic import SecretStr

from wearable2mqtt.cli.setup.init.answers import Answers, Goal
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.actions.notify import NotifySettings

EXAMPLE = resources.files("wearable2mqtt.config") / "example.yaml"
_EXAMPLE_LAMP = "zigbee2mqtt/lamp/set"
_FRAIL = "falls: {dismiss_when_busy: false}"
_RULES = {Goal.LIGHTS: "Toggle the lamp", Goal.SLEEP: "Lamp off when asleep"}
_SATELLITE_BLOCKS = re.compile(r"(?m)^(# Settings for|mqtt:|satellites:)")


def quoted(text: object) -> str:
    """As a YAML string that reads back the same, whatever it holds."""
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in str(text))
    return '"' + "".join(escaped).replace("\\U00000022", '\\"') + '"'


def save_settings(path: Path, answers: Answers, data_dir: Path) -> Path | None:
    """Returns where the earlier file went, if there was one."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        folder = path.parent / "secrets"
        values = {"broker": answers.login.password, "notify": answers.notify, "page": answers.page_password}
        names = {name: _store_secret(folder / name, value) for name, value in values.items() if value}
        ca_file = answers.login.ca_file
        # The service cannot read a home folder.
        ca_name = _store(path.parent / "broker-ca.pem", ca_file.read_bytes(), 0o640).name if ca_file else None
        text = filled_example(answers, data_dir, names, ca_name)
        earlier = (
            _store(path.with_name(f"{path.name}.old"), path.read_bytes(), 0o600) if path.exists() else None
        )
        _store(path.with_name(f"{path.name}.new"), text.encode(), 0o640).replace(path)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be written: {error.strerror}") from None
    return earlier


def filled_example(
    answers: Answers, data_dir: Path, secret_names: dict[str, str], ca_name: str | None
) -> str:
    text = EXAMPLE.read_text(encoding="utf-8")
    if answers.room:
        text = "\n\n".join(filter(_SATELLITE_BLOCKS.search, text.split("\n\n")))
    if answers.lamp:
        for goal in answers.goals & _RULES.keys():
            text = re.sub(
                rf"#- name: {_RULES[goal]}\n(  #  .*\n)+", lambda rule: rule[0].replace("#", ""), text
            )
    changes = _changes(answers, data_dir, secret_names, ca_name)
    lamp = quoted(answers.lamp) if answers.lamp else _EXAMPLE_LAMP
    lines = []
    # One pass, so that nothing a user typed is ever taken for a line of the example.
    for line in text.splitlines():
        content = line.lstrip()
        indent = line.removesuffix(content)
        lines.append(indent + (changes.get(content) or content.replace(_EXAMPLE_LAMP, lamp)))
    return "\n".join(lines) + "\n"


def _changes(
    answers: Answers, data_dir: Path, secret_names: dict[str, str], ca_name: str | None
) -> dict[str, str | None]:
    """Lines of the example, each with what replaces it, if anything."""
    login, device = answers.login, answers.device
    broker, notify, page = (secret_names.get(name) for name in ("broker", "notify", "page"))
    sos_button = device.plugin == "banglejs" and Goal.CARE in answers.goals
    all_day = bool(answers.goals & {Goal.CARE, Goal.SLEEP})
    lights_ppg = device.plugin in ("banglejs", "polar") and device.placement != "chest"
    channel = answers.notify and NotifySettings(plugin="notify", url=SecretStr(answers.notify), answer=True)
    buttons = ", answer: true" if channel and channel.answer_inbox() is not None else ""
    address = 'address: "E1:5C:00:00:00:01"'
    without_address = "loop: true" if device.plugin == "simulated" else f"#{address}"
    return {
        "data_dir: data": f"data_dir: {quoted(data_dir)}",
        "url: mqtt://127.0.0.1:1883": f"url: {quoted(login.url)}",
        "#username: wearable2mqtt": login.username and f"username: {quoted(login.username)}",
        "#password: !secret broker": broker and f"password: !secret {broker}",
        "#ca_file: broker-ca.pem": ca_name and f"ca_file: {ca_name}",
        "me:": f"{quoted(answers.wearer_id)}:",
        "name: Me": f"name: {quoted(answers.name)}",
        f"#{_FRAIL}": _FRAIL if Goal.CARE in answers.goals else None,
        "#heart: {mode: spot}": "heart: {mode: spot}" if all_day and lights_ppg else None,
        "- plugin: banglejs": f"- plugin: {device.plugin}",
        address: f"address: {quoted(device.address)}" if device.address else without_address,
        "placement: wrist": f"placement: {device.placement}",
        "#exclusive: true": "exclusive: true" if sos_button else None,
        "#- {plugin: notify, url: !secret notify}": notify
        and f"- {{plugin: notify, url: !secret {notify}{buttons}}}",
        "#host: 0.0.0.0": page and "host: 0.0.0.0",
        "#password: !secret page": page and f"password: !secret {page}",
        "#room: living room": answers.room and f"room: {quoted(answers.room)}",
    }


def _store_secret(path: Path, value: str) -> str:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    return _store(path, f"{value}\n".encode(), 0o600).name


def _store(wanted: Path, content: bytes, mode: int) -> Path:
    """Under that name, or under the next free one if something else already has it."""
    path = next(path for path in _names_like(wanted) if not path.exists() or path.read_bytes() == content)
    if not path.exists():
        with (
            ExitStack() as undo,
            open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file,
        ):
            undo.callback(path.unlink)
            # Whatever the umask: the service reads the settings through their group.
            os.fchmod(file.fileno(), mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            undo.pop_all()
    return path


def _names_like(path: Path) -> Iterator[Path]:
    yield path
    for number in itertools.count(2):
        yield path.with_name(f"{path.name}-{number}")
