"""`alerts`: see, answer and test caregiver alerts."""

import time
from collections.abc import Callable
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


def away(
    config: ConfigOption,
    wearer: WearerArgument,
    until: Annotated[
        list[str] | None, typer.Argument(help="Such as 17:30 or 3 h; off if they are back.")
    ] = None,
) -> None:
    """Declare a wearer away from home, which quiets a lost signal until they are due back."""
    from wearable2mqtt.cli.client import DaemonClient

    due = DaemonClient(config).command(wearer, "away", " ".join(until) if until else True)
    print(f"Away, and due back by {due[:16].replace('T', ' ')}." if due else "At home.")


def _wait_for_answers(answered: Callable[[], dict[str, bool]], wait_s: float) -> list[str]:
    """Gives the channels from which none came."""
    waiting, until_s = list(answered()), time.monotonic() + wait_s
    if waiting:
        print(f'Waiting up to {wait_s:g} s for "I got it" to be pressed on each phone.', flush=True)
    while waiting and time.monotonic() < until_s:
        time.sleep(0.5)
        for channel in [each for each, done in answered().items() if done and each in waiting]:
            print(f"answered  {channel}", flush=True)
            waiting.remove(channel)
    for channel in waiting:
        print(f"NO ANSWER  {channel}")
    return waiting


def drill(
    config: ConfigOption,
    wait: Annotated[
        int, typer.Option(min=0, max=900, help="Seconds to wait for answers; 0 waits for none.")
    ] = 300,
) -> None:
    """Send a marked drill through every channel, say which worked, and wait for each contact's answer."""
    from wearable2mqtt.cli.client import DaemonClient, NotRunningError

    try:
        client = DaemonClient(config)
        if not (wearers := list(client.overview()["wearers"])):
            raise Wearable2MqttError("a drill is about a wearer; add one to the settings first")
        failures = client.command(wearers[0], "drill")
    except NotRunningError:
        from wearable2mqtt.daemon.features.alerts.drill import drill_without_daemon

        print("The daemon is not running, so no real alert would be raised now. Testing the channels alone.")
        failures, wait = drill_without_daemon(config), 0
    for channel, failure in failures.items():
        print(f"FAILED  {channel}: {failure}" if failure else f"worked  {channel}")
    if len(failures) == 1:
        print("No person is told directly: add a contact, or a channel under alerts.notify.")
    silent = _wait_for_answers(lambda: client.command(wearers[0], "drill_answers"), wait) if wait else []
    if failed := sum(map(bool, failures.values())):
        raise Wearable2MqttError(f"{failed} of {len(failures)} channels failed")
    if silent:
        raise Wearable2MqttError(f"no answer came back from {len(silent)} of the channels")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="See, answer and test caregiver alerts.", no_args_is_help=True)
    group.command("list")(list_alerts)
    group.command()(acknowledge)
    group.command()(snooze)
    group.command()(away)
    group.command("test")(drill)
    app.add_typer(group, name="alerts")
