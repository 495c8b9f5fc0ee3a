"""`scan`: the wearables in range."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from wearable2mqtt.errors import InputError

if TYPE_CHECKING:
    from wearable2mqtt.daemon.bluetooth.nearby import Nearby

LONGEST_SCAN_S = 600
GOOD_DBM, FAIR_DBM = -70, -85


def scan(
    seconds: Annotated[float, typer.Option(help="How long to listen.")] = 8.0,
    adapter: Annotated[str | None, typer.Option(help="An adapter's name, such as hci1, or address.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list devices that no plugin knows.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one device a line.")] = False,
) -> None:
    """List the wearables nearby, with their plugin and signal."""
    import asyncio

    from rich.console import Console

    from wearable2mqtt.daemon.bluetooth import nearby
    from wearable2mqtt.plugins.registry import device_plugins

    if not 0 < seconds <= LONGEST_SCAN_S:
        raise InputError(f"--seconds must be more than 0 and at most {LONGEST_SCAN_S}")
    with Console(stderr=True).status(f"Listening for {seconds:g} s"):
        heard = asyncio.run(nearby.scan(device_plugins(), seconds, adapter))
    shown = [device for device in heard if everything or device.plugin]
    if as_json:
        for device in shown:
            print(
                json.dumps({key: value for key, value in device._asdict().items() if key != "room" or value})
            )
    else:
        _print_table(shown, hidden=len(heard) - len(shown))


def _signal(rssi_dbm: int | None) -> str:
    if rssi_dbm is None:
        return "connected here"
    return f"{rssi_dbm} dBm, {'good' if rssi_dbm >= GOOD_DBM else 'fair' if rssi_dbm >= FAIR_DBM else 'weak'}"


def _print_table(devices: "list[Nearby]", hidden: int) -> None:
    rows = [(each.address, each.plugin or "-", _signal(each.rssi_dbm), each.name) for each in devices]
    if rows:
        for address, plugin, signal, name in [("ADDRESS", "PLUGIN", "SIGNAL", "NAME"), *rows]:
            print(f"{address:17}  {plugin:10}  {signal:14}  {name}")
    if first := next((device for device in devices if device.plugin), None):
        print(f'\nUnder a wearer\'s devices:\n  - {{plugin: {first.plugin}, address: "{first.address}"}}')
    else:
        print("No wearable found. Switch it on, wear it, and disconnect it from any phone.")
    if hidden:
        print(f"Other devices heard: {hidden}. List them with --all.")


def register(app: typer.Typer) -> None:
    app.command()(scan)
