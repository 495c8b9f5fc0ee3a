"""A fake BlueZ on a private bus, for the unmodified bleak to talk to. It answers as BlueZ 5.66 does."""

import asyncio
import contextlib
import time

from dbus_fast import Message, MessageType

from tests.fakes.bus import BusObjects, PrivateBus
from tests.fakes.radio import on_radio
from tests.fakes.wearable import BATTERY_SERVICE, BlueZError

ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
BATTERY = "org.bluez.Battery1"
ADAPTER_PATH, ADAPTER_ADDRESS = "/org/bluez/hci0", "B8:27:EB:00:00:01"
NO_REPLY = object()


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
        self.bonds = set()
        self.agents = []
        """The bus name and path of each, the default first."""
        self.deaf = self.blocked = self.has_power_state = False
        self.power_cycles = self.most_pending_connects = 0
        self.connect_delay_s = self.disconnect_delay_s = 0.0
        self._first_wearables = wearables
        self._objects = BusObjects()
        self._characteristics, self._pending_connects, self._signalled_dbm = {}, {}, {}
        self._listeners, self._tasks = set(), set()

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
        await self._objects.serve(self._private_bus.address, "org.bluez", self._on_message)
        self.plug_adapter()
        self._later(self._advertise())

    @on_radio
    def crash(self):
        """Vanish from the bus without a word. `start` brings BlueZ back."""
        if self._objects.bus:
            self._objects.vanish()
            for task in self._tasks:
                task.cancel()
            self.agents.clear()
            self.unplug_adapter()

    def restart_bus(self):
        self.crash()
        self._private_bus.stop()
        self._private_bus.start()
        self.start()

    @on_radio
    def plug_adapter(self):
        properties = {"Address": ADAPTER_ADDRESS, "Powered": True, "Discovering": False, "Roles": ["central"]}
        self._objects.add(ADAPTER_PATH, ADAPTER, **properties)

    @on_radio
    def unplug_adapter(self):
        self._go_dark()
        self._objects.remove(ADAPTER_PATH)

    @on_radio
    def power(self, on, blocked=False):
        self.blocked = blocked
        if not on:
            self._go_dark()
        state = {"PowerState": "on" if on else "off-blocked" if blocked else "off"}
        self._objects.change(ADAPTER_PATH, Powered=on, **(state if self.has_power_state else {}))

    @on_radio
    def add(self, wearable, rssi=None):
        """Bring a wearable into range, or change its signal here."""
        self.wearables[_path(wearable)] = wearable
        wearable.in_range_of[self] = rssi
        wearable.timeline.start()
        return wearable

    @on_radio
    def remove(self, wearable):
        """Take a wearable out of range."""
        self._drop(wearable)
        self._objects.remove(_path(wearable))
        del self.wearables[_path(wearable)], wearable.in_range_of[self]

    @on_radio
    def connect(self, wearable):
        """Make a link, such as the one that a killed program leaves behind."""
        self._link(wearable)
        self._resolve(wearable)

    @on_radio
    async def stranger_may_pair(self, wearable):
        """Whether the default agent lets a device pair that nobody here has called."""
        return await self._agent_agrees(wearable)

    def count(self, member):
        return sum(call.member == member for call, _ in self.calls)

    # For wearables

    def disconnect(self, wearable):
        """The services stay, as a cache."""
        wearable.on_disconnect()
        self._objects.remove_interface(_path(wearable), BATTERY)
        self._objects.change(_path(wearable), ServicesResolved=False)
        self._objects.change(_path(wearable), Connected=False)

    def send_value(self, wearable, uuid, value):
        self._objects.change(self._characteristics[wearable, uuid], Value=value)

    async def drain(self):
        """Wait until the programs that listen have read all that was sent."""
        for listener in list(self._listeners):
            with contextlib.suppress(Exception):
                ping = self._objects.bus.call(Message(listener, "/", "org.freedesktop.DBus.Peer", "Ping"))
                if (await asyncio.wait_for(ping, 10)).message_type == MessageType.ERROR:
                    self._listeners.discard(listener)

    # The radio

    def _later(self, coroutine):
        self._tasks.add(task := asyncio.create_task(coroutine))
        task.add_done_callback(self._tasks.discard)

    def _holds(self, wearable):
        return wearable.connected and wearable.radio is self

    def _drop(self, wearable):
        if self._holds(wearable):
            self.disconnect(wearable)

    def _go_dark(self):
        self.scanners.clear()
        self._pending_connects.clear()
        for wearable in self.wearables.values():
            self._drop(wearable)
        self._objects.remove(f"{ADAPTER_PATH}/")

    def _announce(self, wearable):
        if _path(wearable) not in self._objects:
            names = {"Address": wearable.address, "Name": wearable.name, "Alias": wearable.name}
            state = {"Connected": False, "ServicesResolved": False, "Paired": wearable in self.bonds}
            uuids = list(wearable.advertised_uuids)
            self._objects.add(_path(wearable), DEVICE, Adapter=ADAPTER_PATH, UUIDs=uuids, **names, **state)

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.05)
            self._advertise_once()

    def _advertise_once(self):
        """A steady signal is told once in a scan."""
        for path, wearable in self.wearables.items():
            is_news = (
                self._signalled_dbm.get(wearable) != wearable.signal_dbm(self) or path not in self._objects
            )
            if self.scanners and not self.deaf and wearable.is_advertising and is_news:
                self._announce(wearable)
                self._signalled_dbm[wearable] = wearable.signal_dbm(self)
                self._objects.change(path, RSSI=wearable.signal_dbm(self))

    def _link(self, wearable):
        self._announce(wearable)
        wearable.on_connect(self)
        wearable.encrypted = wearable in self.bonds and self in wearable.bonds
        self._objects.change(_path(wearable), Connected=True)

    def _resolve(self, wearable):
        path, handles = _path(wearable), iter(range(0x10, 0x100))
        for service_uuid, characteristics in wearable.services.items():
            service = f"{path}/service{next(handles):04x}"
            self._objects.add(service, SERVICE, UUID=service_uuid, Device=path, Primary=True)
            for uuid, flags in characteristics.items():
                own = self._characteristics[wearable, uuid] = f"{service}/char{next(handles):04x}"
                self._objects.add(
                    own, CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags, MTU=wearable.mtu
                )
        if BATTERY_SERVICE in wearable.services:
            self._objects.add(path, BATTERY, Percentage=wearable.battery_percent)
        self._objects.change(path, ServicesResolved=True)

    async def _finish_connect(self, wearable):
        await asyncio.sleep(self.connect_delay_s)
        if not self._may_link(wearable):
            return
        call = self._pending_connects.pop(wearable)
        self._link(wearable)
        if wearable in self.bonds and not wearable.encrypted:
            # A stale bond: the kernel ends the link, and nothing says why.
            self._objects.fail(call, BlueZError("Failed", "le-connection-abort-by-local"))
            await asyncio.sleep(0.02)
            self._drop(wearable)
            return
        if call.member == "Pair" and not await self._pair(wearable):
            self._objects.fail(call, BlueZError("AuthenticationFailed", "Authentication Failed"))
        else:
            self._objects.send(Message.new_method_return(call))
        await asyncio.sleep(0)
        if self._holds(wearable):
            self._resolve(wearable)

    def _may_link(self, wearable):
        return wearable in self._pending_connects and self in wearable.in_range_of and not wearable.connected

    async def _agent_agrees(self, wearable):
        for name, path in list(self.agents):
            request = Message(
                name, path, "org.bluez.Agent1", "RequestAuthorization", signature="o", body=[_path(wearable)]
            )
            reply = await self._objects.bus.call(request)
            if reply.error_name != "org.freedesktop.DBus.Error.ServiceUnknown":
                return reply.message_type != MessageType.ERROR
            self.agents.remove((name, path))
        return False

    async def _pair(self, wearable):
        if agreed := await self._agent_agrees(wearable) and self._holds(wearable):
            self.bonds.add(wearable)
            wearable.bonds.add(self)
            wearable.encrypted = True
            self._objects.change(_path(wearable), Paired=True)
        return agreed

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
            if call.path not in ("/", "/org/bluez") and call.path not in self._objects:
                raise BlueZError("org.freedesktop.DBus.Error.UnknownObject", "No such object")
            wearable = self.wearables.get(call.path[: len(ADAPTER_PATH) + 22])
            if call.interface == CHARACTERISTIC and not self._holds(wearable):
                raise BlueZError("Failed", "Not connected")
            result = getattr(self, f"_on_{call.member.lower()}")(call, wearable)
            if result is not NO_REPLY:
                self._objects.send(Message.new_method_return(call, *result or ()))
        except BlueZError as error:
            self._objects.fail(call, error)
        return True

    def _uuid(self, call):
        return self._objects[call.path][CHARACTERISTIC]["UUID"].value

    def _on_getmanagedobjects(self, call, _):
        return "a{oa{sa{sv}}}", [dict(self._objects)]

    def _on_registeragent(self, call, _):
        if any(name == call.sender for name, _ in self.agents):
            raise BlueZError("AlreadyExists", "Already Exists")
        self.agents.append((call.sender, call.body[0]))

    def _on_removedevice(self, call, _):
        if (path := call.body[0]) not in self._objects and self.wearables.get(path) not in self.bonds:
            raise BlueZError("DoesNotExist", "Does Not Exist")
        self._drop(self.wearables[path])
        self.bonds.discard(self.wearables[path])
        self._objects.remove(path)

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
        self._on_setdiscoveryfilter(call, _)
        if call.sender in self.scanners or self._pending_connects:
            raise BlueZError("InProgress", "Operation already in progress")
        self.scanners.add(call.sender)
        self._listeners.add(call.sender)
        self._signalled_dbm.clear()
        loop = asyncio.get_running_loop()
        loop.call_soon(lambda: self._objects.change(ADAPTER_PATH, Discovering=True))
        loop.call_soon(self._advertise_once)

    def _on_stopdiscovery(self, call, _):
        if call.sender not in self.scanners:
            raise BlueZError("Failed", "No discovery started")
        self.scanners.remove(call.sender)
        for path in self.wearables:
            self._objects.change(path, invalidated=["RSSI"])
        self._objects.change(ADAPTER_PATH, Discovering=bool(self.scanners))

    def _on_connect(self, call, wearable):
        if self._holds(wearable):
            return None
        self.most_pending_connects = max(self.most_pending_connects, len(self._pending_connects) + 1)
        if self._pending_connects:
            raise BlueZError("InProgress", "Operation already in progress")
        if wearable.connect_errors:
            raise wearable.connect_errors.pop(0)
        self._pending_connects[wearable] = call
        if not wearable.hangs_on_connect:
            self._later(self._finish_connect(wearable))
        return NO_REPLY

    _on_pair = _on_connect

    def _on_disconnect(self, call, wearable):
        self._pending_connects.pop(wearable, None)
        if not (self.disconnect_delay_s and self._holds(wearable)):
            return self._drop(wearable)
        self._later(self._disconnect_slowly(call, wearable))
        return NO_REPLY

    async def _disconnect_slowly(self, call, wearable):
        await asyncio.sleep(self.disconnect_delay_s)
        self._drop(wearable)
        self._objects.send(Message.new_method_return(call))

    def _on_readvalue(self, call, wearable):
        if wearable.silent:
            return NO_REPLY
        value = wearable.on_read(self._uuid(call))
        self._objects.change(call.path, Value=value)
        return "ay", [value]

    def _on_writevalue(self, call, wearable):
        try:
            wearable.take_write(self._uuid(call), bytes(call.body[0]))
        except BlueZError as error:
            if error.att_code != 0x05:
                raise
            # It pairs by itself, and the write is never answered, whatever comes of that.
            self._later(self._pair(wearable))
            return NO_REPLY
        return None

    def _on_startnotify(self, call, wearable):
        wearable.on_subscribe(self._uuid(call))

    def _on_stopnotify(self, call, wearable):
        wearable.subscribed.discard(self._uuid(call))


def _path(wearable):
    return f"{ADAPTER_PATH}/dev_{wearable.address.replace(':', '_')}"
