"""`doctor`: what is wrong, and how to mend it."""

from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption
from wearable2mqtt.errors import InputError, Wearable2MqttError

PHASE_LIMITS_S = (3, 600)


def doctor(
    config: ConfigOption,
    device: Annotated[
        bool, typer.Option("--device", help="Try the wearables instead: rates, losses, PPG off and on.")
    ] = False,
    address: Annotated[str | None, typer.Option(help="Try only the wearable with this address.")] = None,
    seconds: Annotated[float, typer.Option(help="How long each part of that trial lasts.")] = 15.0,
) -> None:
    """Check the adapter, permissions, broker, Home Assistant, clock and disk, and give the fix for each."""
    from wearable2mqtt.cli.setup.doctor.examination import examine, print_versions, try_devices
    from wearable2mqtt.cli.setup.doctor.findings import Report

    if not PHASE_LIMITS_S[0] <= seconds <= PHASE_LIMITS_S[1]:
        raise InputError("--seconds must be from {} to {}".format(*PHASE_LIMITS_S))
    report = Report()
    print_versions()
    if device or address:
        try_devices(config, address, seconds, report)
    else:
        examine(config, report)
    print("\nSecrets and addresses are masked, so this report can be shared.", flush=True)
    if report.failures:
        raise Wearable2MqttError(f"checks that failed: {report.failures}")


def register(app: typer.Typer) -> None:
    app.command()(doctor)
