"""Our own connection to BlueZ: it consents to pairing, and hears what bleak does not pass on."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator

from dbus_fast import DBusError, Message, MessageType, unpack_variants
from dbus_fast.aio import MessageBus

from wearable2mqtt.daemon.bluetooth import bluez

PATH = "/wearable2mqtt/agent"
AGENT = "org.bluez.Agent1"
_BUS = "org.freedesktop.DBus"
_BLUEZ_COMES_OR_GOES = f"type='signal',sender='{_BUS}',member='NameOwnerChanged',arg0='org.bluez'"

DeviceListener = Callable[[bluez.Properties | None], None]
"""Gets the properties that have changed, or None when BlueZ itself has gone."""


class Agent:
    """The kernel asks an agent even for a pairing without a code, and a headless computer has none.

    This one agrees only for a device that the daemon is connecting to. It does not ask to be the default
    agent, which it becomes anyway if there is no other.
    """

    def __init__(self) -> None:
        self._bus: MessageBus | None = None
        self._listeners: dict[str, DeviceListener] = {}
        self._rules: set[str] = set()

    @contextlib.contextmanager
    def standing_by(self, device_path: str, listener: DeviceListener) -> Iterator[None]:
        self._listeners[device_path] = listener
        try:
            yield
        finally:
            del self._listeners[device_path]

    async def enlist(self, timeout_s: float) -> None:
        """Call it before each connection: a BlueZ that has restarted knows no agent."""
        try:
            async with asyncio.timeout(timeout_s):
                await self._register(await self._connected_bus())
        except BaseException:
            if self._bus and not self._rules:
                self.close()
            raise

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.disconnect()

    async def _connected_bus(self) -> MessageBus:
        if not (self._bus and self._bus.connected):
            self.close()
            self._bus, self._rules = bluez.system_bus(), set()
            self._bus.add_message_handler(self._on_message)
            await self._bus.connect()
        return self._bus

    async def _register(self, bus: MessageBus) -> None:
        rules = {f"type='signal',sender='org.bluez',path='{path}'" for path in self._listeners}
        for rule in (rules | {_BLUEZ_COMES_OR_GOES}) - self._rules:
            await bluez.ask(
                bus, Message(_BUS, "/org/freedesktop/DBus", _BUS, "AddMatch", signature="s", body=[rule])
            )
            self._rules.add(rule)
        manager = "org.bluez", "/org/bluez", "org.bluez.AgentManager1"
        try:
            await bluez.ask(
                bus, Message(*manager, "RegisterAgent", signature="os", body=[PATH, "NoInputNoOutput"])
            )
        except DBusError as error:
            if not error.type.endswith("AlreadyExists"):
                raise

    def _on_message(self, message: Message) -> Message | None:
        if message.message_type == MessageType.METHOD_CALL and message.interface == AGENT:
            return self._answer(message)
        if message.member == "NameOwnerChanged" and message.sender == _BUS and message.body[1]:
            for listener in list(self._listeners.values()):
                listener(None)
        elif message.member == "PropertiesChanged" and message.body[0] == bluez.DEVICE:
            self._listeners.get(message.path or "", lambda _: None)(unpack_variants(message.body[1]))
        return None

    def _answer(self, call: Message) -> Message:
        is_ours = call.signature.startswith("o") and call.body[0] in self._listeners
        if call.member in ("Release", "Cancel") or (is_ours and call.member == "RequestAuthorization"):
            return Message.new_method_return(call)
        return Message.new_error(call, "org.bluez.Error.Rejected", "Not a wearable in the settings")
