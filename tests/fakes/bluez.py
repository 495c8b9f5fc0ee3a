"""A fake BlueZ on a private bus, for the unmodified bleak to talk to."""

import asyncio
import contextlib
import socket
import time

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from tests.fakes.bus import PrivateBus
from tests.fakes.radio import on_radio
from tests.fakes.wearable import BlueZError

ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
ADAPTER_PATH, ADAPTER_ADDRESS = "/org/bluez/hci0", "B8:27:EB:00:00:01"
SIGNATURES = {"Adapter": "o", "Device": "o", "Service": "o", "RSSI": "n", "MTU": "q"}
NO_REPLY = object()


def variants(properties):
    by_type = {bool: "b", str: "s", list: "as", bytes: "ay"}
    return {k: Variant(SIGNATURES.get(k) or by_type[type(v)], v) for k, v in properties.items()}


class FakeBlueZ:
    """See README.md in this folder."""

    def __init__(self, *wearables):
        self._private_bus = PrivateBus()
        self.env = {"DBUS_SYSTEM_BUS_ADDRESS": self._private_bus.address}
        self.wearables = {}
        self.calls = []
        self.errors = {}
        self.unanswered = set()
        self.scanners = set()
        self.deaf = self.blocked = False
        self.power_cycles = self.most_pending_connects = 0
        self.connect_delay_s = 0.0
        self._first_wearables = wearables
        self._objects, self._characteristics, self._pending_connects = {}, {}, {}
        self._listeners = set()
        self._bus = self._advertiser = None

    def __enter__(self):
        self._private_bus.start()
        self.start()
        for wearable in self._first_wearables:
            self.add(wearable)
        return self

    def __exit__(self, *_):
        self.crash()
        for wearable in list(self.wearables.values()):
            self.remove(wearable)
            on_radio(wearable.close)()
        self._private_bus.close()

    # For tests

    @on_radio
    async def start(self):
        self._bus = await MessageBus(bus_address=self._private_bus.address).connect()
        # dbus-fast takes a full socket for a dead one.
        self._bus._sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)
        self._bus.add_message_handler(self._on_message)
        await self._bus.request_name("org.bluez")
        self.plug_adapter()
        self._advertiser = asyncio.create_task(self._advertise())

    @on_radio
    def crash(self):
        """Vanish from the bus without a word. `start` brings BlueZ back."""
        if self._bus:
            bus, self._bus = self._bus, None
            self._advertiser.cancel()
            self.unplug_adapter()
            bus.disconnect()

    def restart_bus(self):
        self.crash()
        self._private_bus.stop()
        self._private_bus.start()
        self.start()

    @on_radio
    def plug_adapter(self):
        self._add(ADAPTER_PATH, ADAPTER, Address=ADAPTER_ADDRESS, Powered=True, Roles=["central"])

    @on_radio
    def unplug_adapter(self):
        self._go_dark()
        self._remove(ADAPTER_PATH)

    @on_radio
    def power(self, on, blocked=False):
        self.blocked = blocked
        if not on:
            self._go_dark()
        state = "on" if on else "off-blocked" if blocked else "off"
        self._change(ADAPTER_PATH, Powered=on, PowerState=state)

    @on_radio
    def add(self, wearable):
        """Bring a wearable into range."""
        self.wearables[f"{ADAPTER_PATH}/dev_{wearable.address.replace(':', '_')}"] = wearable
        wearable.bluez = self
        wearable.timeline.start()
        return wearable

    @on_radio
    def remove(self, wearable):
        """Take a wearable out of range."""
        path = self._path(wearable)
        wearable.drop_link()
        self._remove(path)
        del self.wearables[path]
        wearable.bluez = None

    @on_radio
    def connect(self, wearable):
        """Make a link, such as the one that a killed program leaves behind."""
        path = self._path(wearable)
        self._announce(path, wearable)
        wearable.on_connect()
        self._change(path, Connected=True)
        handles = iter(range(0x10, 0x100))
        for service_uuid, characteristics in wearable.services.items():
            service = f"{path}/service{next(handles):04x}"
            self._add(service, SERVICE, UUID=service_uuid, Device=path, Primary=True)
            for uuid, flags in characteristics.items():
                own = self._characteristics[wearable, uuid] = f"{service}/char{next(handles):04x}"
                self._add(own, CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags, MTU=wearable.mtu)
        self._change(path, ServicesResolved=True)

    def count(self, member):
        return sum(call.member == member for call, _ in self.calls)

    # For wearables

    def disconnect(self, wearable):
        path = self._path(wearable)
        wearable.on_disconnect()
        self._change(path, ServicesResolved=False)
        self._remove(f"{path}/")
        self._change(path, Connected=False)

    def send_value(self, wearable, uuid, value):
        self._change(self._characteristics[wearable, uuid], Value=value)

    async def drain(self):
        """Wait until the programs that listen have read all that was sent."""
        for listener in list(self._listeners):
            with contextlib.suppress(Exception):
                ping = Message(listener, "/", "org.freedesktop.DBus.Peer", "Ping")
                if (await asyncio.wait_for(self._bus.call(ping), 10)).message_type == MessageType.ERROR:
                    self._listeners.discard(listener)

    # Objects and signals

    def _path(self, wearable):
        return next(path for path, each in self.wearables.items() if each is wearable)

    def _send(self, message):
        if self._bus and self._bus.connected:
            self._bus.send(message)

    def _add(self, path, interface, **properties):
        self._objects[path] = {interface: variants(properties)}
        self._send(
            Message.new_signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, self._objects[path]])
        )

    def _remove(self, prefix):
        for path in sorted((path for path in self._objects if path.startswith(prefix)), reverse=True):
            body = [path, list(self._objects.pop(path))]
            self._send(Message.new_signal("/", MANAGER, "InterfacesRemoved", "oas", body))

    def _change(self, path, invalidated=(), **properties):
        ((interface, stored),) = self._objects[path].items()
        stored.update(changed := variants(properties))
        body = [interface, changed, [name for name in invalidated if stored.pop(name, None)]]
        self._send(Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body))

    def _go_dark(self):
        self.scanners.clear()
        for wearable in self.wearables.values():
            wearable.drop_link()
        self._remove(f"{ADAPTER_PATH}/")

    def _announce(self, path, wearable):
        if path not in self._objects:
            names = {"Address": wearable.address, "Name": wearable.name, "Alias": wearable.name}
            state = {"Connected": False, "ServicesResolved": False, "Paired": wearable.paired}
            self._add(
                path, DEVICE, Adapter=ADAPTER_PATH, UUIDs=list(wearable.advertised_uuids), **names, **state
            )

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.05)
            self._advertise_once()

    def _advertise_once(self):
        for path, wearable in self.wearables.items():
            if self.scanners and not self.deaf and not wearable.connected:
                self._announce(path, wearable)
                self._change(path, RSSI=wearable.rssi)

    # Methods on the bus

    def _on_message(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        self.calls.append((call, time.monotonic()))
        try:
            if call.member in self.unanswered:
                return True
            if self.errors.get(call.member):
                if call.member == "StopDiscovery":
                    self.scanners.discard(call.sender)
                raise self.errors[call.member].pop(0)
            if call.path != "/" and call.path not in self._objects:
                raise BlueZError("org.freedesktop.DBus.Error.UnknownObject", "No such object")
            wearable = self.wearables.get(call.path[: len(ADAPTER_PATH) + 22])
            result = getattr(self, f"_on_{call.member.lower()}")(call, wearable)
            if result is not NO_REPLY:
                self._send(Message.new_method_return(call, *result or ()))
        except BlueZError as error:
            self._send(Message.new_error(call, error.name, error.text))
        return True

    def _uuid(self, call):
        return self._objects[call.path][CHARACTERISTIC]["UUID"].value

    def _on_getmanagedobjects(self, call, _):
        return "a{oa{sa{sv}}}", [self._objects]

    def _on_set(self, call, _):
        _, name, value = call.body
        if name != "Powered":
            return
        if self.blocked:
            raise BlueZError("Blocked", "Blocked through rfkill")
        if not value.value:
            self.power_cycles += 1
            self.deaf, self.errors = False, {}
        self.power(value.value)

    def _on_setdiscoveryfilter(self, call, _):
        if not self._objects[ADAPTER_PATH][ADAPTER]["Powered"].value:
            raise BlueZError("NotReady", "Resource Not Ready")

    def _on_startdiscovery(self, call, _):
        if call.sender in self.scanners or self._pending_connects:
            raise BlueZError("InProgress", "Operation already in progress")
        self.scanners.add(call.sender)
        self._listeners.add(call.sender)
        asyncio.get_running_loop().call_soon(self._advertise_once)

    def _on_stopdiscovery(self, call, _):
        if call.sender not in self.scanners:
            raise BlueZError("Failed", "No discovery started")
        self.scanners.remove(call.sender)
        for path in self.wearables.keys() & self._objects.keys():
            self._change(path, invalidated=["RSSI"])

    def _on_connect(self, call, wearable):
        self.most_pending_connects = max(self.most_pending_connects, len(self._pending_connects) + 1)
        if self._pending_connects:
            raise BlueZError("InProgress", "Operation already in progress")
        if wearable.connect_errors:
            raise wearable.connect_errors.pop(0)
        self._pending_connects[wearable] = call
        if not wearable.hangs_on_connect:
            asyncio.get_running_loop().call_later(self.connect_delay_s, self._finish_connect, wearable)
        return NO_REPLY

    def _finish_connect(self, wearable):
        call = self._pending_connects.pop(wearable, None)
        if call and self._bus and wearable.bluez is self:
            wearable.paired |= call.member == "Pair"
            self.connect(wearable)
            self._change(call.path, Paired=wearable.paired)
            self._send(Message.new_method_return(call))

    _on_pair = _on_connect

    def _on_disconnect(self, call, wearable):
        self._pending_connects.pop(wearable, None)
        wearable.drop_link()

    def _on_readvalue(self, call, wearable):
        if wearable.silent:
            return NO_REPLY
        value = wearable.on_read(self._uuid(call))
        self._change(call.path, Value=value)
        return "ay", [value]

    def _on_writevalue(self, call, wearable):
        if wearable.write_error:
            raise wearable.write_error
        data = bytes(call.body[0])
        if len(data) > wearable.mtu - 3:
            raise BlueZError("InvalidArguments", "Invalid Length")
        wearable.commands.append(data)
        wearable.on_write(self._uuid(call), data)

    def _on_startnotify(self, call, wearable):
        wearable.on_subscribe(self._uuid(call))

    def _on_stopnotify(self, call, wearable):
        wearable.subscribed.discard(self._uuid(call))
