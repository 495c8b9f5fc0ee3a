"""`init`: a few questions, and a settings file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption
from wearable2mqtt.cli.commands.scan import LONGEST_SCAN_S
from wearable2mqtt.cli.setup.init.answers import Given, Goal
from wearable2mqtt.errors import InputError
from wearable2mqtt.text_encoding import decode_unicode

MAX_PASSWORD_BYTES = 4096


def init(
    config: ConfigOption,
    want: Annotated[
        list[Goal] | None,
        typer.Option(
            case_sensitive=False, metavar="GOAL", help="lights, sleep or care. Repeat it for several."
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The wearer's name.")] = None,
    address: Annotated[str | None, typer.Option(help="The wearable's Bluetooth address.")] = None,
    plugin: Annotated[str | None, typer.Option(help="Its plugin, or `simulated`.")] = None,
    placement: Annotated[str | None, typer.Option(help="Where it is worn.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Such as mqtt://192.168.1.10.")] = None,
    username: Annotated[str | None, typer.Option(help="For the broker.")] = None,
    password_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Holds its password.")] = None,
    ca_file: Annotated[Path | None, typer.Option(metavar="FILE", help="For an mqtts:// broker.")] = None,
    lamp: Annotated[str | None, typer.Option(metavar="TOPIC", help="A lamp for gestures or sleep.")] = None,
    notify: Annotated[str | None, typer.Option(metavar="URL", help="An Apprise address for alerts.")] = None,
    satellite: Annotated[bool, typer.Option("--satellite", help="Write a satellite's settings.")] = False,
    room: Annotated[str | None, typer.Option(help="Where the satellite stands.")] = None,
    data_dir: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where data is kept.")] = None,
    seconds: Annotated[float, typer.Option(help="How long to scan.")] = 8.0,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Ask nothing; take the defaults.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace existing settings, keeping a copy.")
    ] = False,
    installing: Annotated[bool, typer.Option("--installing", hidden=True)] = False,
) -> None:
    """Find your wearable, ask a few questions, try the broker, and write the settings."""
    from wearable2mqtt.cli.setup.dialogue import Dialogue
    from wearable2mqtt.cli.setup.init.interview import interview, interview_satellite
    from wearable2mqtt.cli.setup.init.next_steps import next_steps
    from wearable2mqtt.cli.setup.init.settings_writer import save_settings

    if not 0 < seconds <= LONGEST_SCAN_S:
        raise InputError(f"--seconds must be more than 0 and at most {LONGEST_SCAN_S}")
    if room and not satellite:
        raise InputError("--room is for a satellite; add --satellite")
    _require_writable(config)
    dialogue = Dialogue(unattended=yes)
    if config.exists() and not force and not dialogue.confirm(f"Replace {config}", default=False):
        raise InputError(f"{config} exists, and was left as it is; edit it, or give --force")
    given = Given(
        goals=want,
        name=name,
        address=address,
        plugin=plugin,
        placement=placement,
        broker=broker,
        username=username,
        password=_read_password(password_file) if password_file else None,
        ca_file=ca_file,
        lamp=lamp,
        notify=notify,
        room=room,
        scan_s=seconds,
    )
    answers = (interview_satellite if satellite else interview)(dialogue, given)
    earlier = save_settings(config, answers, data_dir.absolute() if data_dir else _usual_data_dir(config))
    print(f"Wrote {config}." + (f" The earlier settings are in {earlier}." if earlier else "") + "\n\nNext:")
    for number, step in enumerate(next_steps(config, answers, starts_by_itself=installing), 1):
        print(f"  {number}. {step}")


def _require_writable(config: Path) -> None:
    """Before the questions, so that no answer is given in vain."""
    folder = next(folder for folder in config.absolute().parents if os.access(folder, os.F_OK))
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"no permission to write {config}; try sudo, or give --config")
    if config.exists() and not config.is_file():
        raise InputError(f"{config} is not a file; give --config a file's name")


def _read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PASSWORD_BYTES + 1)
        password = decode_unicode(data).rstrip("\x1a").strip("\r\n")
    except (OSError, UnicodeDecodeError):
        raise InputError(f"--password-file: {path} must be a readable UTF-8 text file") from None
    if len(data) > MAX_PASSWORD_BYTES or not password or set(password) & set("\0\r\n"):
        raise InputError(f"--password-file: {path} must hold one line of UTF-8, with only the password")
    return password


def _usual_data_dir(config: Path) -> Path:
    """Settings that are replaced keep their data."""
    from wearable2mqtt.cli.setup.installation import SYSTEM_DATA_DIR, is_installed
    from wearable2mqtt.config.document import read_document

    try:
        return Path(read_document(config).values["data_dir"])
    except (InputError, KeyError, TypeError):
        return SYSTEM_DATA_DIR if is_installed(config) else Path("data")


def register(app: typer.Typer) -> None:
    app.command()(init)
