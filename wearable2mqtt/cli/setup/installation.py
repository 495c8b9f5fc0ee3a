"""Whether this is the installed service, and how its user types a command."""

import shlex
from pathlib import Path

from wearable2mqtt.cli.arguments import LOCAL_SETTINGS, SYSTEM_SETTINGS

SERVICE = "wearable2mqtt"
SYSTEM_DATA_DIR = Path("/var/lib/wearable2mqtt")


def is_installed(config: Path) -> bool:
    return config.absolute() == SYSTEM_SETTINGS


def command_line(config: Path, words: str) -> str:
    """The command as this user has to type it."""
    if is_installed(config):
        return f"sudo wearable2mqtt {words}"
    return f"wearable2mqtt {words}" + ("" if config == LOCAL_SETTINGS else f" -c {shlex.quote(str(config))}")


def start_command(config: Path, role: str = "run") -> str:
    return f"sudo systemctl restart {SERVICE}" if is_installed(config) else command_line(config, role)
