"""The part of `init` that finds the wearable."""

import asyncio

from wearable2mqtt.algorithms.names import PLACEMENTS
from wearable2mqtt.cli.setup.dialogue import Dialogue, validated
from wearable2mqtt.cli.setup.init.answers import Device, Given
from wearable2mqtt.config.fields import BluetoothAddress, suggestion
from wearable2mqtt.daemon.bluetooth import nearby
from wearable2mqtt.daemon.bluetooth.nearby import Nearby
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.plugins.bluetooth import BluetoothPlugin
from wearable2mqtt.plugins.registry import device_plugins

SIMULATED = "simulated"
_CHEST_STRAPS = ("Polar H10",)
_OTHER_WAYS = ("Scan again", "Type its address", "Use a simulated wearer for now")


def choose_device(dialogue: Dialogue, given: Given) -> Device:
    if given.plugin and given.plugin.lower() == SIMULATED:
        return Device(SIMULATED)
    if given.address and given.plugin:
        return _typed(dialogue, given)
    address = given.address and validated(BluetoothAddress, given.address)
    plugin = given.plugin and _bluetooth_plugin(given.plugin)
    while True:
        found = [
            device
            for device in _scan(given.scan_s)
            if address in (None, device.address) and plugin in (None, device.plugin)
        ]
        if len(found) == 1 and (dialogue.unattended or address):
            print(f"Found {_label(found[0])}.")
            return _placed(dialogue, given, found[0])
        if dialogue.unattended:
            heard = f"found {', '.join(map(_label, found))}" if found else "found no wearable"
            raise InputError(f"{heard}; name yours with --address and --plugin, or give --plugin {SIMULATED}")
        question = "Which wearable is it?" if found else "No wearable was found. What now?"
        (place,) = dialogue.choose(question, [*map(_label, found), *_OTHER_WAYS])
        if place < len(found):
            return _placed(dialogue, given, found[place])
        if place == len(found) + 1:
            return _typed(dialogue, given)
        if place == len(found) + 2:
            return Device(SIMULATED)


def _scan(duration_s: float) -> list[Nearby]:
    print(
        f"\nWear the wearable, and disconnect it from any phone. Listening for {duration_s:g} s ...",
        flush=True,
    )
    try:
        return [device for device in asyncio.run(nearby.scan(device_plugins(), duration_s)) if device.plugin]
    except Wearable2MqttError as error:
        print(f"Bluetooth: {error}.")
        return []


def _label(device: Nearby) -> str:
    signal = "connected here" if device.rssi_dbm is None else f"{device.rssi_dbm} dBm"
    return f"{device.name or device.plugin} ({device.address}, {signal})"


def _typed(dialogue: Dialogue, given: Given) -> Device:
    address = dialogue.ask(
        "Its Bluetooth address", lambda text: validated(BluetoothAddress, text), given=given.address
    )
    plugin = dialogue.ask("Its plugin, such as banglejs or polar", _bluetooth_plugin, given=given.plugin)
    return _placed(dialogue, given, Nearby(address, "", plugin, None))


def _bluetooth_plugin(word: str) -> str:
    name = _one_of(word, list(device_plugins()), "plugin")
    if not issubclass(device_plugins()[name], BluetoothPlugin):
        raise InputError(f"{name} is not a Bluetooth plugin; choose {SIMULATED}, then edit the settings")
    return name


def _one_of(word: str, choices: list[str], kind: str) -> str:
    if word.lower() not in choices:
        raise InputError(f"there is no {kind} {word[:80]!r}; {suggestion(word, choices)}")
    return word.lower()


def _placed(dialogue: Dialogue, given: Given, device: Nearby) -> Device:
    plugin = str(device.plugin)
    usual = device_plugins()[plugin].settings_model.model_fields["placement"].default
    placement = dialogue.ask(
        f"Where is it worn ({', '.join(PLACEMENTS)})",
        lambda text: _one_of(text, list(PLACEMENTS), "placement"),
        default="chest" if device.name.startswith(_CHEST_STRAPS) else usual,
        given=given.placement,
    )
    return Device(plugin, device.address, placement)
