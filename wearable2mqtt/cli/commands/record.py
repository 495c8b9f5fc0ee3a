"""`record`: a live wearer's samples into a recording."""

import math
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption, WearerArgument
from wearable2mqtt.cli.termination import interrupt_on_termination
from wearable2mqtt.errors import InputError, Wearable2MqttError


def record(
    wearer: WearerArgument,
    config: ConfigOption,
    out: Annotated[Path, typer.Option(metavar="RECORDING", help="The folder to make.")],
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long, such as 8h.")
    ] = None,
    all_sensors: Annotated[
        bool, typer.Option("--all-sensors", help="Keep the PPG and the gyroscope on meanwhile.")
    ] = False,
) -> None:
    """Save a wearer's samples from the running daemon, until Ctrl-C."""
    from wearable2mqtt.cli.client import DaemonClient
    from wearable2mqtt.recordings.live import FLUSH_EVERY_S, LiveRecording

    duration_s = _seconds(duration) if duration else math.inf
    recording = LiveRecording(out)
    blocks = DaemonClient(config).follow(wearer, "samples", all_sensors=all_sensors, timeout_s=FLUSH_EVERY_S)
    interrupt_on_termination()
    print(f"Recording {wearer} to {out}. Ctrl-C stops it.", file=sys.stderr)
    try:
        with closing(blocks), suppress(KeyboardInterrupt):
            recording.record(blocks, duration_s)
    finally:
        for key, count in recording.counts.items():
            print(f"{'.'.join(key)}: {count} samples")
    if not recording.counts:
        raise Wearable2MqttError(f"no samples came from {wearer}; is the wearable connected?")


def _seconds(duration: str) -> float:
    from wearable2mqtt.config.fields import parse_duration_s

    try:
        return float(parse_duration_s(duration))
    except ValueError as error:
        raise InputError(f"--duration: {error}") from None


def register(app: typer.Typer) -> None:
    app.command()(record)
