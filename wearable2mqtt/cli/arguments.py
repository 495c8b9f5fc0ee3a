"""Arguments that several commands take."""

import os
from pathlib import Path
from typing import Annotated

import typer

LOCAL_SETTINGS = Path("wearable2mqtt.yaml")
SYSTEM_SETTINGS = Path("/etc/wearable2mqtt/wearable2mqtt.yaml")


def default_settings() -> Path:
    installed = os.access(SYSTEM_SETTINGS.parent, os.F_OK)
    return SYSTEM_SETTINGS if installed and not LOCAL_SETTINGS.exists() else LOCAL_SETTINGS


ConfigOption = Annotated[
    Path,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        default_factory=default_settings,
        show_default=f"./{LOCAL_SETTINGS}, or {SYSTEM_SETTINGS}",
        help="The settings file.",
    ),
]
"""It brings its own default, so give the parameter none."""
WearerArgument = Annotated[str, typer.Argument(metavar="WEARER", help="A wearer's id from the settings.")]
