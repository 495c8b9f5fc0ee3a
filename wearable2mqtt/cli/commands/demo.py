"""`demo`: the real daemon, with no hardware."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    recording: Annotated[Path | None, typer.Argument(help="Play this recording, not the simulation.")] = None,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Use your own broker, to see it in Home Assistant. Implies --loop."),
    ] = None,
    speed: Annotated[float, typer.Option(min=1, metavar="TIMES", help="How fast a recording plays.")] = 10,
    loop: Annotated[bool, typer.Option("--loop", help="Start over at the end, until Ctrl-C.")] = False,
) -> None:
    """Run the daemon on a simulated wearer or a recording, and show what arrives over MQTT."""
    from wearable2mqtt.cli.demo.session import run_demo

    run_demo(recording, broker, speed, loop or broker is not None)


def register(app: typer.Typer) -> None:
    app.command()(demo)
