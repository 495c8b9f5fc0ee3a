"""Listing the devices in range, each with the plugin that suits it."""

import asyncio
import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from wearable2mqtt.daemon.bluetooth import bluez
from wearable2mqtt.daemon.bluetooth.scanner import Sighting, describe_failure, scanning
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.plugins.bluetooth import Advertisement, BluetoothPlugin
from wearable2mqtt.plugins.device import DevicePlugin

if TYPE_CHECKING:
    from wearable2mqtt.daemon.bluetooth.proxy.transport import Proxy

Plugins = Mapping[str, type[DevicePlugin[Any]]]
_Candidates = dict[str, type[BluetoothPlugin[Any]]]


class Nearby(NamedTuple):
    address: str
    name: str
    """As the device gives it, less unprintable characters. It may be empty."""
    plugin: str | None
    rssi_dbm: int | None
    """None for a device that is connected to this computer, and so does not advertise."""
    room: str | None = None
    """Of the proxy that hears it best, if that is better than this computer does."""


async def scan(plugins: Plugins, duration_s: float = 8.0, adapter: str | None = None) -> list[Nearby]:
    """Every device heard, the strongest first. Raises Wearable2MqttError, with the fix, if it cannot scan."""
    health = await bluez.check_adapter(adapter)
    if not (health.ok and health.name):
        raise Wearable2MqttError(f"cannot scan: {health.problem}; {health.fix}")
    candidates = _bluetooth_plugins(plugins)
    found = {address: _nearby(device, None, candidates) for address, device in health.connected.items()}

    def on_sighting(sighting: Sighting) -> None:
        found[sighting.device.address] = _nearby(sighting.properties, sighting.rssi_dbm, candidates)

    try:
        async with scanning(health.name, on_sighting, bluez.TIMEOUT_S):
            await asyncio.sleep(duration_s)
    except Exception as error:
        if not found:
            raise Wearable2MqttError(describe_failure(error)) from error
    return strongest_first(found.values())


async def scan_through(proxies: "Sequence[Proxy]", plugins: Plugins, duration_s: float) -> list[Nearby]:
    candidates = _bluetooth_plugins(plugins)
    surveys = await asyncio.gather(*(proxy.survey(duration_s) for proxy in proxies))
    return strongest_first(
        _recognise(advertisement, rssi_dbm, candidates)._replace(room=proxy.room)
        for proxy, survey in zip(proxies, surveys, strict=True)
        for advertisement, rssi_dbm in survey
    )


def strongest_first(devices: Iterable[Nearby]) -> list[Nearby]:
    """Each device once."""
    best: dict[str, Nearby] = {}
    for device in sorted(devices, key=lambda device: (-(device.rssi_dbm or 0), device.address)):
        known = best.setdefault(device.address, device)
        best[device.address] = known._replace(
            name=known.name or device.name, plugin=known.plugin or device.plugin
        )
    return list(best.values())


def _bluetooth_plugins(plugins: Plugins) -> _Candidates:
    """One that cannot be loaded must not hide the others."""
    candidates: _Candidates = {}
    for name in plugins:
        with contextlib.suppress(InputError):
            if issubclass(plugin := plugins[name], BluetoothPlugin):
                candidates[name] = plugin
    return candidates


def _nearby(device: bluez.Properties, rssi_dbm: int | None, candidates: _Candidates) -> Nearby:
    advertisement = Advertisement(
        device["Address"], device.get("Name", ""), frozenset(device.get("UUIDs", ()))
    )
    return _recognise(advertisement, rssi_dbm, candidates)


def _recognise(advertisement: Advertisement, rssi_dbm: int | None, candidates: _Candidates) -> Nearby:
    name = "".join(filter(str.isprintable, advertisement.name))
    advertisement = advertisement._replace(name=name)
    by_name = (key for key, plugin in candidates.items() if plugin.knows_name(advertisement))
    by_service = (
        key for key, plugin in candidates.items() if plugin.service_uuid in advertisement.service_uuids
    )
    return Nearby(advertisement.address, name, next(by_name, None) or next(by_service, None), rssi_dbm)
