"""What every emulated wearable has: a GATT table, a signal to play, and ways to go wrong."""

import asyncio
import itertools

import numpy as np

from lab.rigs.daemons import wait_until
from tests.fakes.radio import on_radio
from tests.fakes.timeline import Signal, Timeline

BATTERY_SERVICE = "0000180f-0000-1000-8000-00805f9b34fb"
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
BATTERY = {BATTERY_SERVICE: {BATTERY_LEVEL: ["read", "notify"]}}

_serial_numbers = itertools.count(1)


class BlueZError(Exception):
    def __init__(self, name, text, att_code=None):
        self.name, self.text = name if "." in name else f"org.bluez.Error.{name}", text
        self.att_code = att_code


def att_error(code):
    return BlueZError("Failed", f"Operation failed with ATT error: {code:#04x}", code)


class Sampler:
    """Takes one sensor's samples at a steady rate."""

    def __init__(self, wearable, sensor, rate_hz):
        self._wearable, self._sensor, self.rate_hz = wearable, sensor, rate_hz
        self._next_s = wearable.timeline.now_s + 1 / rate_hz

    def take(self, count):
        """Each (times, values) of `count` samples that is complete by now."""
        timeline = self._wearable.timeline
        while self._next_s + (count - 1) / self.rate_hz <= timeline.now_s:
            times_s = self._next_s + np.arange(count) / self.rate_hz
            self._next_s += count / self.rate_hz
            yield times_s, self._wearable.read_signal(self._sensor, times_s)


class Wearable:
    """Also serves as a device that is no wearable at all."""

    name = "Kitchen speaker"
    services = {}  # noqa: RUF012
    advertised_uuids = ()
    mtu = 232

    def __init__(self, address=None, *, speed=1.0, timeline=None, name=None, rssi=-60):
        serial = next(_serial_numbers)
        self.address = address or f"A0:9E:1A:00:{serial >> 8:02X}:{serial & 255:02X}"
        self.name, self.rssi = name or self.name, rssi
        self.timeline = timeline or Timeline(speed)
        self.timeline.wearables.append(self)
        self.signal = Signal()
        self.in_range_of = {}
        """The radios that hear it, each with its signal there, or None for `rssi`."""
        self.radio = None
        """The one that it is connected to."""
        self.bonds = set()
        self.connected = self.encrypted = self.silent = False
        self.advertises_when_connected = False
        self.connections = 0
        self.subscribed = set()
        self.commands = []
        self.battery_percent = 80
        self.clock_offset_s, self.clock_rate = 1000.0, 1.0
        self.lose_packets = 0
        self.connect_errors = []
        self.write_error = None
        self.hangs_on_connect = False
        self.leaves_after_s = None

    # For tests

    def feed(self, **tables):
        """Queue more signal: `acc`, `gyro`, `ppg` or `hr`, each rows of time and values, at any rate."""
        return self.timeline.feed({self: tables})

    def wait_until_played(self, timeout_s=120):
        wait_until(lambda: self.timeline.position_s >= self.signal.end_s, timeout_s)

    @on_radio
    def drop_link(self):
        if self.connected:
            self.radio.disconnect(self)

    @on_radio
    def forget_bonds(self):
        """As in a factory reset. The radios keep their keys."""
        self.bonds.clear()
        self.drop_link()

    @on_radio
    def silence(self):
        """Send nothing more on this link, but leave it up."""
        self.silent = True

    @on_radio
    def set_battery(self, percent):
        self.battery_percent = percent
        self.notify(BATTERY_LEVEL, bytes([percent]))

    @on_radio
    def notify(self, uuid, packet):
        if uuid in self.subscribed and not self.silent:
            self.radio.send_value(self, uuid, bytes(packet[: self.mtu - 3]))

    # For subclasses

    @property
    def streaming(self):
        return False

    def stream(self, uuid, packet):
        if self.lose_packets:
            self.lose_packets -= 1
        else:
            self.notify(uuid, packet)

    def read_signal(self, sensor, times_s):
        return self.signal.at(sensor, self.timeline.signal_times_s(times_s))

    def device_time_s(self, time_s):
        return self.clock_offset_s + time_s * self.clock_rate

    def signal_dbm(self, radio):
        return self.in_range_of.get(radio) or self.rssi

    @property
    def is_advertising(self):
        return self.advertises_when_connected or not self.connected

    def advance(self):
        """Send whatever is due by the timeline's present."""

    def on_read(self, uuid):
        if uuid != BATTERY_LEVEL:
            raise BlueZError("NotPermitted", "Read not permitted", 0x02)
        return bytes([self.battery_percent])

    def take_write(self, uuid, data):
        if self.write_error:
            raise self.write_error
        if len(data) > self.mtu - 3:
            raise BlueZError("InvalidArguments", "Invalid Length", 0x0D)
        self.commands.append(data)
        self.on_write(uuid, data)

    def on_write(self, uuid, data):
        raise BlueZError("NotPermitted", "Write not permitted", 0x03)

    def on_subscribe(self, uuid):
        self.subscribed.add(uuid)

    def on_connect(self, radio):
        self.radio, self.connected = radio, True
        self.connections = link = self.connections + 1
        if self.leaves_after_s is not None:
            loop = asyncio.get_running_loop()
            loop.call_later(self.leaves_after_s, lambda: self.connections == link and self.drop_link())

    def on_disconnect(self):
        self.connected = self.encrypted = self.silent = False
        self.subscribed.clear()

    def close(self):
        """The test is over."""
