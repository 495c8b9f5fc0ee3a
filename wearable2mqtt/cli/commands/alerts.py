"""`alerts`: see, answer and test caregiver alerts."""

from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption, WearerArgument
from wearable2mqtt.errors import Wearable2MqttError


def list_alerts(config: ConfigOption) -> None:
    """Show the open alerts."""
    from wearable2mqtt.cli.client import DaemonClient

    client = DaemonClient(config)
    alerts = [alert for wearer in client.overview()["wearers"] for alert in client.command(wearer, "alerts")]
    for alert in alerts:
        waiting = f" Channels still to be reached: {count}." if (count := alert["waiting_channels"]) else ""
        print(f"{alert['wearer']}: {alert['message']}{waiting}")
    if not alerts:
        print("No alert is open.")


def acknowledge(
    config: ConfigOption,
    wearer: WearerArgument,
    false_alarm: Annotated[
        bool, typer.Option("--false-alarm", help="Nothing had happened, so nobody is down.")
    ] = False,
) -> None:
    """Close a wearer's fall and SOS alerts, which stops their repeating."""
    from wearable2mqtt.cli.client import DaemonClient

    closed = DaemonClient(config).command(wearer, "false_alarm" if false_alarm else "acknowledge")
    print("Acknowledged; everyone who was told now hears so." if closed else "No fall or SOS was open.")


def snooze(
    config: ConfigOption,
    wearer: WearerArgument,
    duration: Annotated[list[str], typer.Argument(help="Such as 30 min; 0 ends the snooze.")],
) -> None:
    """Hold back a wearer's alerts for a time. A fall or an SOS still gets through."""
    from wearable2mqtt.cli.client import DaemonClient

    until = DaemonClient(config).command(wearer, "snooze", " ".join(duration))
    print(f"Snoozed until {until[:16].replace('T', ' ')}." if until else "Not snoozed.")


def drill(config: ConfigOption) -> None:
    """Send a marked drill through every channel, and say which worked."""
    from wearable2mqtt.cli.client import DaemonClient, NotRunningError

    try:
        client = DaemonClient(config)
        if not (wearers := list(client.overview()["wearers"])):
            raise Wearable2MqttError("a drill is about a wearer; add one to the settings first")
        failures = client.command(wearers[0], "drill")
    except NotRunningError:
        from wearable2mqtt.daemon.features.alerts.drill import drill_without_daemon

        print("The daemon is not running, so no real alert would be raised now. Testing the channels alone.")
        failures = drill_without_daemon(config)
    for channel, failure in failures.items():
        print(f"FAILED  {channel}: {failure}" if failure else f"worked  {channel}")
    if len(failures) == 1:
        print("No person is told directly: add a channel under alerts.notify.")
    if failed := sum(map(bool, failures.values())):
        raise Wearable2MqttError(f"{failed} of {len(failures)} channels failed")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="See, answer and test caregiver alerts.", no_args_is_help=True)
    group.command("list")(list_alerts)
    group.command()(acknowledge)
    group.command()(snooze)
    group.command("test")(drill)
    app.add_typer(group, name="alerts")
