"""`export` and `erase`: everything that is stored about a wearer."""

from pathlib import Path
from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption
from wearable2mqtt.errors import InputError

WhoArgument = Annotated[
    str | None, typer.Argument(metavar="WEARER", help="The id of a present or past wearer.")
]
AllOption = Annotated[bool, typer.Option("--all", help="Everyone, in place of one wearer.")]


def _require_one(wearer: str | None, everyone: bool) -> None:
    if wearer == "" or (wearer is not None) == everyone:
        raise InputError("give either a wearer's id or --all")


def export(
    config: ConfigOption,
    wearer: WhoArgument = None,
    everyone: AllOption = False,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", show_default="wearable2mqtt-WEARER.zip", help="The file to make."
        ),
    ] = None,
) -> None:
    """Write everything that is stored about a wearer into a ZIP file."""
    from wearable2mqtt.cli.setup.personal_data import operations as personal_data

    _require_one(wearer, everyone)
    personal_data.export(config, wearer, out or Path(f"wearable2mqtt-{wearer or 'all'}.zip"))


def erase(
    config: ConfigOption,
    wearer: WhoArgument = None,
    everyone: AllOption = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")] = False,
) -> None:
    """Erase everything that is stored about a wearer. Stop the daemon first."""
    from wearable2mqtt.cli.setup.dialogue import Dialogue
    from wearable2mqtt.cli.setup.personal_data import operations as personal_data

    _require_one(wearer, everyone)
    personal_data.erase(config, wearer, Dialogue(unattended=yes))


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(erase)
