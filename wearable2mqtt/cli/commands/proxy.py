"""`proxy`: ESPHome Bluetooth proxies."""

import sys
from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption


def yaml(room: Annotated[str, typer.Argument(metavar="ROOM", help="Where it will stand.")]) -> None:
    """Print the ESPHome settings for a new proxy, with a new key."""
    from wearable2mqtt.cli.setup.dialogue import validated
    from wearable2mqtt.config.satellites import Room
    from wearable2mqtt.daemon.bluetooth.proxy.firmware import esphome_yaml

    print(esphome_yaml(validated(Room, room)), end="")
    print("A proxy serves one client: keep this one out of Home Assistant.", file=sys.stderr)


def reclaim(config: ConfigOption) -> None:
    """Take back the proxies that another client has taken over. That client loses them."""
    from wearable2mqtt.cli.client import DaemonClient

    rooms = DaemonClient(config).request("reclaim")
    print(f"Taking back: {', '.join(rooms)}." if rooms else "No proxy is known to have another client.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="ESPHome Bluetooth proxies, for more rooms.", no_args_is_help=True)
    for command in (yaml, reclaim):
        group.command()(command)
    app.add_typer(group, name="proxy")
