"""`wear`: the thresholds that tell worn from doffed."""

from typing import Any

import typer

from wearable2mqtt.cli.arguments import ConfigOption, WearerArgument


def _print_thresholds(by_placement: dict[str, dict[str, Any]]) -> None:
    for placement, thresholds in by_placement.items():
        print(placement)
        for name, value in thresholds.items():
            print(f"  {name:28} {'not learned yet' if value is None else format(value, '.3g')}")
    if not by_placement:
        print("No accelerometer has delivered data yet.")


def show(config: ConfigOption, wearer: WearerArgument) -> None:
    """Show the thresholds in use."""
    from wearable2mqtt.cli.client import DaemonClient

    _print_thresholds(DaemonClient(config).command(wearer, "thresholds"))


def calibrate(config: ConfigOption, wearer: WearerArgument) -> None:
    """Learn the noise of the wearer's devices. Lay them on a table first."""
    from wearable2mqtt.cli.client import DaemonClient

    DaemonClient(config).command(wearer, "calibrate")
    print("Calibrating. Leave the devices untouched for a few minutes; `wear show` then has the result.")


def reset(config: ConfigOption, wearer: WearerArgument) -> None:
    """Forget the learned thresholds."""
    from wearable2mqtt.cli.client import DaemonClient

    _print_thresholds(DaemonClient(config).command(wearer, "reset_thresholds"))


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Show, calibrate or reset the learned wear thresholds.", no_args_is_help=True)
    for command in (show, calibrate, reset):
        group.command()(command)
    app.add_typer(group, name="wear")
