"""`status`: the wearers, live."""

import json
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption
from wearable2mqtt.errors import Wearable2MqttError

REFRESH_S = 1.0


def status(
    config: ConfigOption,
    once: Annotated[bool, typer.Option("--once", help="Print once, as it does into a pipe.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print once, as JSON.")] = False,
) -> None:
    """Show the wearers live, until Ctrl-C."""
    from rich.live import Live
    from rich.text import Text

    from wearable2mqtt.cli.client import DaemonClient
    from wearable2mqtt.cli.status_text import status_text

    client = DaemonClient(config)
    overview = client.overview()
    if as_json or once or not sys.stdout.isatty():
        print(json.dumps(overview) if as_json else status_text(overview))
        return
    with suppress(KeyboardInterrupt), Live(auto_refresh=False) as live:
        while True:
            try:
                text = Text(status_text(client.overview()))
            except Wearable2MqttError as error:
                text = Text(f"NOBODY IS MONITORED: {error}")
            text.highlight_regex(r"(ALERT|PROBLEM|NOBODY|NO DATA|NOT [A-Z]+).*", "bold red")
            live.update(text, refresh=True)
            time.sleep(REFRESH_S)


def register(app: typer.Typer) -> None:
    app.command()(status)
