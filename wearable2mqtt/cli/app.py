"""The entry point: gathers the commands, and turns errors into one message and an exit status."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from wearable2mqtt.cli import commands
from wearable2mqtt.errors import Wearable2MqttError
from wearable2mqtt.version import __version__


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wearable2mqtt {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bluetooth wearables to MQTT and Home Assistant."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # The arrays are small: more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A name that the terminal cannot show must not end a command.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="wearable2mqtt")
    except Wearable2MqttError as error:
        print(f"wearable2mqtt: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
