"""`unpair`: mending a stale bond."""

from typing import Annotated

import typer

from wearable2mqtt.errors import InputError, Wearable2MqttError


def unpair(
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="The wearable's Bluetooth address.")],
    adapter: Annotated[str | None, typer.Option(help="An adapter's name, such as hci1, or address.")] = None,
) -> None:
    """Forget a wearable's keys. The daemon then pairs with it anew, by itself."""
    import asyncio

    from pydantic import TypeAdapter, ValidationError

    from wearable2mqtt.config.fields import BluetoothAddress
    from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter
    from wearable2mqtt.daemon.bluetooth.bluez import check_adapter

    try:
        address = TypeAdapter(BluetoothAddress).validate_python(address)
    except ValidationError:
        raise InputError("not a Bluetooth address; write it like A0:9E:1A:00:00:01") from None
    if not asyncio.run(BluetoothAdapter(adapter).unpair(address)):
        health = asyncio.run(check_adapter(adapter))
        raise Wearable2MqttError(
            f"cannot unpair: {health.problem or 'BlueZ refuses'}; {health.fix or 'try sudo'}"
        )
    print(f"Forgot the keys of {address}. It is paired anew when it next connects.")


def register(app: typer.Typer) -> None:
    app.command()(unpair)
