"""What bleak does not offer, asked of BlueZ directly: the adapter's state, its power, and others' links."""

import asyncio
import contextlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bleak.backends.bluezdbus.utils import get_dbus_authenticator
from dbus_fast import AuthError, BusType, DBusError, Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus

ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
TIMEOUT_S = 10.0
SYSFS = Path("/sys/class/bluetooth")

_BLOCKED = "the adapter {} is blocked", "run `sudo rfkill unblock bluetooth`"

Properties = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class AdapterHealth:
    """Either the adapter can be used, or `problem` and `fix` say why not and what to do."""

    problem: str | None = None
    fix: str | None = None
    name: str | None = None
    """Such as `hci0`."""
    address: str | None = None
    switched_off: bool = False
    connected: dict[str, Properties] = field(default_factory=dict)
    """BlueZ's properties of each device that has a link, by address."""

    @property
    def ok(self) -> bool:
        return self.problem is None


async def check_adapter(adapter: str | None = None) -> AdapterHealth:
    """Examine the adapter of that name or address, or else the best one. Changes nothing, raises nothing."""
    try:
        (objects,) = await _call("/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    except Exception as error:
        return _unreachable(error)
    return _examine(unpack_variants(objects), adapter)


async def switch_on(off: AdapterHealth) -> AdapterHealth | None:
    """Try to. Returns what stands in the way, judged by this attempt: a second look could be too late."""
    assert off.name
    try:
        await set_powered(off.name, True)
    except DBusError as error:
        if error.type.endswith("Blocked") or "rfkill" in error.text:
            return replace(off, problem=_BLOCKED[0].format(off.name), fix=_BLOCKED[1])
        return off
    except Exception as error:
        return _unreachable(error)
    return None


async def set_powered(adapter_name: str, powered: bool) -> None:
    arguments = [ADAPTER, "Powered", Variant("b", powered)]
    await _call(f"/org/bluez/{adapter_name}", "org.freedesktop.DBus.Properties", "Set", "ssv", arguments)


async def disconnect(adapter_name: str, address: str) -> None:
    await _call(device_path(adapter_name, address), DEVICE, "Disconnect")


async def remove_device(adapter_name: str, address: str) -> None:
    """Forget the device and its keys. One that is unknown is as good as forgotten."""
    try:
        await _call(
            f"/org/bluez/{adapter_name}", ADAPTER, "RemoveDevice", "o", [device_path(adapter_name, address)]
        )
    except DBusError as error:
        if not error.type.endswith("DoesNotExist"):
            raise


def device_path(adapter_name: str, address: str) -> str:
    return f"/org/bluez/{adapter_name}/dev_{address.replace(':', '_')}"


def system_bus() -> MessageBus:
    return MessageBus(bus_type=BusType.SYSTEM, auth=get_dbus_authenticator())


async def ask(bus: MessageBus, call: Message) -> list[Any]:
    reply = await bus.call(call)
    if reply.message_type == MessageType.ERROR:
        raise DBusError(str(reply.error_name), str(reply.body[0]) if reply.body else "")
    return reply.body


async def _call(
    path: str, interface: str, member: str, signature: str = "", body: list[Any] | None = None
) -> list[Any]:
    """On a connection of its own, so that a restart of the bus leaves nothing stale behind."""
    bus = system_bus()
    try:
        async with asyncio.timeout(TIMEOUT_S):
            await bus.connect()
            return await ask(
                bus, Message("org.bluez", path, interface, member, signature=signature, body=body or [])
            )
    finally:
        bus.disconnect()


def _unreachable(error: Exception) -> AdapterHealth:
    denied = isinstance(error, DBusError) and error.type.endswith("AccessDenied")
    if denied or isinstance(error, AuthError | PermissionError):
        problem, fix = (
            "this user may not use Bluetooth",
            "run `sudo usermod -aG bluetooth $USER` and log in anew",
        )
    elif isinstance(error, TimeoutError):
        problem, fix = "the Bluetooth service does not answer", "run `sudo systemctl restart bluetooth`"
    elif isinstance(error, DBusError):
        problem = "the Bluetooth service (BlueZ) is not running"
        fix = "run `sudo apt install bluez` and `sudo systemctl enable --now bluetooth`"
    else:
        problem = "the system's D-Bus cannot be reached"
        fix = "run `sudo systemctl start dbus`; in a container, mount /run/dbus"
    return AdapterHealth(problem=problem, fix=fix)


def _examine(objects: dict[str, dict[str, Properties]], wanted: str | None) -> AdapterHealth:
    adapters = {
        path.rpartition("/")[2]: found[ADAPTER] for path, found in objects.items() if ADAPTER in found
    }
    if not adapters:
        return AdapterHealth(
            problem="there is no Bluetooth adapter",
            fix="plug one in; on a Raspberry Pi, take `dtoverlay=disable-bt` out of config.txt",
        )
    key = (wanted or "").lower().replace("-", ":")
    names = [name for name in sorted(adapters) if key in ("", name, adapters[name]["Address"].lower())]
    if not names:
        known = ", ".join(f"{name} ({adapters[name]['Address']})" for name in sorted(adapters))
        return AdapterHealth(problem=f"there is no Bluetooth adapter {wanted}", fix=f"choose one of {known}")
    name = max(names, key=lambda name: (_is_central(adapters[name]), adapters[name]["Powered"]))
    problem, fix = _fault(name, adapters[name])
    devices = [found[DEVICE] for path, found in objects.items() if DEVICE in found and f"/{name}/" in path]
    return AdapterHealth(
        problem=problem,
        fix=fix,
        name=name,
        address=adapters[name]["Address"],
        switched_off=not adapters[name]["Powered"],
        connected={device["Address"]: device for device in devices if device.get("Connected")},
    )


def _is_central(adapter: Properties) -> bool:
    return "central" in adapter.get("Roles", ["central"])


def _is_blocked(name: str) -> bool:
    """From the kernel, since the BlueZ of Debian 12 does not tell."""
    switches = [*SYSFS.glob(f"{name}/rfkill*/soft"), *SYSFS.glob(f"{name}/rfkill*/hard")]
    with contextlib.suppress(OSError):
        return any(switch.read_text().strip() == "1" for switch in switches)
    return False


def _fault(name: str, adapter: Properties) -> tuple[str | None, str | None]:
    if not _is_central(adapter):
        return f"the adapter {name} has no Bluetooth Low Energy", "use one for Bluetooth 4.0 or later"
    if adapter.get("PowerState") == "off-blocked" or (not adapter["Powered"] and _is_blocked(name)):
        return _BLOCKED[0].format(name), _BLOCKED[1]
    if not adapter["Powered"]:
        return f"the adapter {name} is off", "run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`"
    return None, None
