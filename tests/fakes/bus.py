"""A private D-Bus that stands in for the system's, and a service's objects on it."""

import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from dbus_fast import Message, Variant
from dbus_fast.aio import MessageBus

MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
SIGNATURES = {"Adapter": "o", "Device": "o", "Service": "o", "RSSI": "n", "MTU": "q", "Percentage": "y"}
CONFIG = """<busconfig>
  <listen>unix:path={folder}/bus</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


class PrivateBus:
    def __init__(self):
        # Not pytest's folder: a socket's path may have only about a hundred characters.
        self._folder = Path(tempfile.mkdtemp(prefix="w2m-bus-"))
        (self._folder / "bus.conf").write_text(CONFIG.format(folder=self._folder))
        self.address = f"unix:path={self._folder}/bus"
        self._process = None

    def start(self):
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={self._folder}/bus.conf"]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with self._process.stdout:
            assert self._process.stdout.readline().startswith(b"unix:"), "dbus-daemon did not start"

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)


def variants(properties):
    by_type = {bool: "b", str: "s", list: "as", bytes: "ay"}
    return {k: Variant(SIGNATURES.get(k) or by_type[type(v)], v) for k, v in properties.items()}


class BusObjects(dict):
    """The interfaces at each path, with their properties. Each change is signalled."""

    bus = None

    async def serve(self, address, name, on_message):
        self.bus = await MessageBus(bus_address=address).connect()
        # dbus-fast takes a full socket for a dead one.
        self.bus._sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)
        self.bus.add_message_handler(on_message)
        await self.bus.request_name(name)

    def vanish(self):
        bus, self.bus = self.bus, None
        bus.disconnect()

    def send(self, message):
        if self.bus and self.bus.connected:
            self.bus.send(message)

    def fail(self, call, error):
        self.send(Message.new_error(call, error.name, error.text))

    def add(self, path, interface, **properties):
        if interface not in self.setdefault(path, {}):
            added = {interface: variants(properties)}
            self[path] |= added
            self.send(Message.new_signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, added]))

    def remove(self, prefix):
        for path in sorted((path for path in self if path.startswith(prefix)), reverse=True):
            self.send(
                Message.new_signal("/", MANAGER, "InterfacesRemoved", "oas", [path, list(self.pop(path))])
            )

    def remove_interface(self, path, interface):
        if self.get(path, {}).pop(interface, None):
            self.send(Message.new_signal("/", MANAGER, "InterfacesRemoved", "oas", [path, [interface]]))

    def change(self, path, invalidated=(), **properties):
        """Of the path's first interface."""
        if path in self:
            interface, stored = next(iter(self[path].items()))
            stored.update(changed := variants(properties))
            body = [interface, changed, [name for name in invalidated if stored.pop(name, None)]]
            self.send(Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body))
