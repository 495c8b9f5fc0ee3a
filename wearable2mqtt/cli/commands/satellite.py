"""`satellite`: another room's ears for a hub."""

from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption


def satellite(
    config: ConfigOption,
    room: Annotated[str | None, typer.Option(metavar="NAME", help="In place of `satellites.room`.")] = None,
) -> None:
    """Hear wearables in another room, and pass them on to the hub through the broker."""
    from wearable2mqtt.daemon.features.satellites import process

    process.run(config, room)


def register(app: typer.Typer) -> None:
    app.command()(satellite)
