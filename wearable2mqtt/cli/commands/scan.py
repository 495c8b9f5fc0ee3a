"""`scan`: the wearables in range."""

import contextlib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearable2mqtt.cli.arguments import default_settings
from wearable2mqtt.errors import InputError, Wearable2MqttError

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
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="The settings file, whose proxies listen too."),
    ] = None,
) -> None:
    """List the wearables nearby, with their plugin and signal."""
    import asyncio

    from rich.console import Console

    if not 0 < seconds <= LONGEST_SCAN_S:
        raise InputError(f"--seconds must be more than 0 and at most {LONGEST_SCAN_S}")
    with Console(stderr=True).status(f"Listening for {seconds:g} s"):
        heard = asyncio.run(_listen(seconds, adapter, _settings_with_proxies(config)))
    shown = [device for device in heard if everything or device.plugin]
    if as_json:
        for device in shown:
            print(
                json.dumps({key: value for key, value in device._asdict().items() if key != "room" or value})
            )
    else:
        _print_table(shown, hidden=len(heard) - len(shown))


def _settings_with_proxies(given: Path | None) -> Path | None:
    """Scanning needs no settings, so the usual file may be missing or closed to this user."""
    from wearable2mqtt.config.loading import open_settings

    try:
        return path if open_settings(path := given or default_settings()).values.get("proxies") else None
    except InputError:
        if given:
            raise
        return None


async def _listen(seconds: float, adapter: str | None, config: Path | None) -> "list[Nearby]":
    import asyncio

    from wearable2mqtt.daemon.bluetooth import nearby
    from wearable2mqtt.plugins.registry import device_plugins

    async def here() -> "list[Nearby]":
        try:
            return await nearby.scan(device_plugins(), seconds, adapter)
        except Wearable2MqttError as error:
            if adapter or not config:
                raise
            print(f"Only the proxies listen, as this computer {error}.", file=sys.stderr)
            return []

    if not config:
        return await here()
    local, remote = await asyncio.gather(here(), _through_proxies(seconds, config))
    return nearby.strongest_first(local + remote)


async def _through_proxies(seconds: float, config: Path) -> "list[Nearby]":
    """A running daemon is asked, since connecting would take its proxies from it."""
    import asyncio

    from wearable2mqtt.cli.client import DaemonClient, NotRunningError
    from wearable2mqtt.daemon.bluetooth import nearby
    from wearable2mqtt.daemon.bluetooth.radios import Radios
    from wearable2mqtt.daemon.settings.file import load_settings
    from wearable2mqtt.plugins.registry import device_plugins

    with contextlib.suppress(NotRunningError):
        heard = await asyncio.to_thread(DaemonClient(config).request, "survey", seconds)
        return [nearby.Nearby(**device) for device in heard]
    radios = Radios(settings := load_settings(config))
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(radios.close)
        await radios.use_proxies(settings)
        return await nearby.scan_through(list(radios.proxies.values()), device_plugins(), seconds)


def _signal(rssi_dbm: int | None) -> str:
    if rssi_dbm is None:
        return "connected here"
    return f"{rssi_dbm} dBm, {'good' if rssi_dbm >= GOOD_DBM else 'fair' if rssi_dbm >= FAIR_DBM else 'weak'}"


def _name(device: "Nearby") -> str:
    return f"{device.name} (in {device.room})" if device.room else device.name


def _print_table(devices: "list[Nearby]", hidden: int) -> None:
    rows = [(each.address, each.plugin or "-", _signal(each.rssi_dbm), _name(each)) for each in devices]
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
