"""`unpair`: mending a stale bond."""

import contextlib
import os
from typing import Annotated

import typer

from wearable2mqtt.cli.arguments import ConfigOption
from wearable2mqtt.errors import Wearable2MqttError


def unpair(
    config: ConfigOption,
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="The wearable's Bluetooth address.")],
    adapter: Annotated[
        str | None, typer.Option(help="With no daemon to ask: an adapter's name, such as hci1, or address.")
    ] = None,
) -> None:
    """Forget a wearable's keys, here and in the proxies. The daemon then pairs with it anew, by itself."""
    from wearable2mqtt.cli.client import DaemonClient, NotRunningError
    from wearable2mqtt.cli.setup.dialogue import validated
    from wearable2mqtt.config.fields import BluetoothAddress

    address, radios = validated(BluetoothAddress, address), 0
    if not adapter and os.access(config, os.F_OK):
        with contextlib.suppress(NotRunningError):
            radios = DaemonClient(config).request("unpair", address)
    if not radios:
        _unpair_here(address, adapter)
    where = f"{radios} radios" if radios > 1 else "one radio" if radios else "this computer"
    print(f"The keys of {address} are forgotten by {where}. It is paired anew when it next connects.")


def _unpair_here(address: str, adapter: str | None) -> None:
    """As on a satellite, which takes no commands."""
    import asyncio

    from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter
    from wearable2mqtt.daemon.bluetooth.bluez import check_adapter

    if not asyncio.run(BluetoothAdapter(adapter).unpair(address)):
        health = asyncio.run(check_adapter(adapter))
        raise Wearable2MqttError(
            f"cannot unpair: {health.problem or 'BlueZ refuses'}; {health.fix or 'try sudo'}"
        )


def register(app: typer.Typer) -> None:
    app.command()(unpair)
