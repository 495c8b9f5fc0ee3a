"""Logging in to a proxy, and finding out whether it still serves us."""

import asyncio
import socket
from collections.abc import Callable, Coroutine
from typing import Any

from aioesphomeapi.client import APIClient
from aioesphomeapi.core import (
    APIConnectionError,
    EncryptionHelloAPIError,
    EncryptionPlaintextAPIError,
    InvalidAuthAPIError,
    InvalidEncryptionKeyAPIError,
)
from aioesphomeapi.model import BluetoothProxyFeature

from wearable2mqtt.daemon.bluetooth.timing import Timing

NEEDED_FEATURES = (
    BluetoothProxyFeature.ACTIVE_CONNECTIONS
    | BluetoothProxyFeature.REMOTE_CACHING
    | BluetoothProxyFeature.RAW_ADVERTISEMENTS
)
NOBODY = 1
"""A Bluetooth address that no device has."""
REFLASH = "flash it with the settings from `wearable2mqtt proxy yaml ROOM`"


OnStop = Callable[[bool], Coroutine[Any, Any, None]] | None


class UnfitError(Exception):
    """The proxy answers, but cannot be used as it is. The message goes on from its name."""


async def log_in(host: str, port: int, key: str, timing: Timing, on_stop: OnStop) -> tuple[APIClient, int]:
    """A client, and the proxy's features. This takes nothing from any other client.

    Raises UnfitError, or else OSError or APIConnectionError if it cannot be reached.
    """
    async with asyncio.timeout(timing.call_s):
        # By the system's resolver: the library's own mDNS cannot work in the service's sandbox.
        found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
        client = APIClient(
            host,
            port,
            addresses=[str(place[0]) for *_, place in found],
            noise_psk=key,
            client_info="wearable2mqtt",
            keepalive=timing.proxy_check_s,
            provide_time=False,
        )
        try:
            return client, await _greet(client, on_stop)
        except BaseException:
            client.force_disconnect()
            raise


async def _greet(client: APIClient, on_stop: OnStop) -> int:
    try:
        await client.connect(on_stop, login=True, log_errors=False)
        capabilities = await client.device_capabilities_compat(await client.device_info())
    except InvalidEncryptionKeyAPIError as error:
        raise UnfitError("refuses the key; `key` must be the `api: encryption: key` of its YAML") from error
    except (EncryptionPlaintextAPIError, EncryptionHelloAPIError) as error:
        raise UnfitError(f"has no encryption, or has too many clients; {REFLASH}") from error
    except InvalidAuthAPIError as error:
        raise UnfitError(f"wants a password; {REFLASH}") from error
    features = capabilities.bluetooth_proxy.feature_flags
    if features & NEEDED_FEATURES != NEEDED_FEATURES:
        raise UnfitError(f"cannot connect to Bluetooth devices; {REFLASH}")
    return features


async def answers_us(client: APIClient, timing: Timing) -> bool:
    """Tells an empty room from a proxy that has another client, without taking it from that client.

    A proxy confirms a disconnection only to the client that it serves, but tells its name to any.
    """
    probe = asyncio.create_task(client.bluetooth_device_disconnect(NOBODY))
    try:
        await asyncio.sleep(0)
        await client.device_info()
        await asyncio.wait([probe], timeout=timing.proxy_check_s / 2)
        if probe.done():
            probe.result()
        return probe.done()
    finally:
        probe.cancel()
        await asyncio.gather(probe, return_exceptions=True)


async def examine(host: str, port: int, key: str) -> str | None:
    """What is wrong with a proxy, as far as logging in shows."""
    try:
        client, _ = await log_in(host, port, key, Timing(), None)
    except UnfitError as error:
        return str(error)
    except (OSError, APIConnectionError) as error:
        return unreachable(error)
    client.force_disconnect()
    return None


def unreachable(error: Exception | None = None) -> str:
    is_unknown = isinstance(error, socket.gaierror)
    return f"cannot be reached; {'use its IP address' if is_unknown else 'check its power and its network'}"
