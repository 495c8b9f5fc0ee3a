"""A fake ESPHome Bluetooth proxy for the unmodified aioesphomeapi. It answers as ESPHome's firmware does."""

import asyncio
import base64
import contextlib
import itertools
import uuid as uuids
from dataclasses import dataclass, field

from aioesphomeapi import api_pb2 as pb

from tests.fakes.esphome_api import Client
from tests.fakes.radio import on_radio
from tests.fakes.wearable import BlueZError, Wearable

KEY = base64.b64encode(bytes(range(32))).decode()
ALL_FEATURES = 0xFF
PROPERTY_BITS = {"read": 2, "write-without-response": 4, "write": 8, "notify": 16, "indicate": 32}
DISCONNECT, PAIR, UNPAIR, CONNECT_WITH_CACHE, CONNECT = 1, 2, 3, 4, 5
NOT_CONNECTED, TIMED_OUT, NOT_ESTABLISHED, GATT_ERROR, KEY_REFUSED = -1, 0x08, 0x3E, 0x85, 97
ADDRESS_TYPE = 1


@dataclass
class Slot:
    wearable: Wearable
    established: bool = False
    timeout_s: float = 8.0
    uuids: dict = field(default_factory=dict)
    """By the handle of the value. That of its switch for notifications is one more."""
    registered: set = field(default_factory=set)


def number(wearable):
    return int(wearable.address.replace(":", ""), 16)


def halves(uuid):
    return divmod(uuids.UUID(uuid).int, 2**64)


def advertisement(wearable):
    """With the answer to the scan, which holds the name."""
    fields = [(1, b"\6"), *((7, uuids.UUID(each).bytes[::-1]) for each in wearable.advertised_uuids)]
    return b"".join(
        bytes([len(value) + 1, kind]) + value for kind, value in [*fields, (9, wearable.name.encode())]
    )


class FakeProxy:
    """See README.md in this folder."""

    def __init__(self, *wearables, key=KEY, slots=3, features=ALL_FEATURES, last_client_wins=True):
        self.key, self.port, self.slot_count, self.features = key, 0, slots, features
        self.last_client_wins = last_client_wins
        self.wearables, self.slots, self.bonds = {}, {}, set()
        self.logins = self.subscriptions = 0
        self.frozen = False
        self.drops_every = None
        self.connect_delay_s = 0.0
        self._first_wearables, self._notifications = wearables, itertools.count(1)
        self._clients, self._subscriber, self._server = set(), None, None

    def __enter__(self):
        self.start()
        for wearable in self._first_wearables:
            self.add(wearable)
        return self

    def __exit__(self, *_):
        self.stop()
        for wearable in list(self.wearables.values()):
            self.remove(wearable)
            on_radio(wearable.close)()

    # For tests

    def settings(self, room):
        return {"host": "127.0.0.1", "port": self.port, "key": self.key, "room": room}

    @on_radio
    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        self._loop = asyncio.create_task(self._run())

    @on_radio
    def stop(self):
        """Lose power. `start` brings it back."""
        self._server.close()
        self._loop.cancel()
        self._subscriber = None
        for client in self._clients:
            client.close()
        for address in list(self.slots):
            self._release(address)

    @on_radio
    def add(self, wearable, rssi=None):
        """Bring a wearable into range, or change its signal here."""
        self.wearables[number(wearable)] = wearable
        wearable.in_range_of[self] = rssi
        wearable.timeline.start()
        return wearable

    @on_radio
    def remove(self, wearable):
        """Take a wearable out of range, with its link ending at once."""
        self._release(number(wearable), TIMED_OUT)
        del self.wearables[number(wearable)], wearable.in_range_of[self]

    @on_radio
    def walk_out(self, wearable):
        """As `remove`, but as on the air: the link goes silent, and ends only at its time-out."""
        wearable.silent = True
        asyncio.get_running_loop().call_later(self.slots[number(wearable)].timeout_s, self.remove, wearable)

    @on_radio
    def connect(self, wearable):
        """Make a link, such as the one that an earlier client has left."""
        self.slots[number(wearable)] = Slot(wearable)
        self._establish(wearable)

    # For wearables

    def disconnect(self, wearable):
        self._release(number(wearable), 0x13)

    def send_value(self, wearable, uuid, value):
        slot = self.slots[number(wearable)]
        handle = next(handle for handle, each in slot.uuids.items() if each == uuid)
        dropped = self.drops_every and next(self._notifications) % self.drops_every == 0
        if handle in slot.registered and not dropped:
            self._tell(
                pb.BluetoothGATTNotifyDataResponse(address=number(wearable), handle=handle, data=value)
            )

    async def drain(self):
        """Wait until the client has read all that was sent."""
        if self._subscriber and not self.frozen:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._subscriber.round_trip(pb.PingRequest()), 10)

    # The radio

    async def _run(self):
        while True:
            await asyncio.sleep(0.05)
            heard = [
                {
                    "address": address,
                    "rssi": each.signal_dbm(self),
                    "address_type": ADDRESS_TYPE,
                    "data": advertisement(each),
                }
                for address, each in self.wearables.items()
                if each.is_advertising
            ]
            if heard:
                self._tell(pb.BluetoothLERawAdvertisementsResponse(advertisements=heard))

    def _tell(self, message):
        """Whoever asked, the answer goes to the subscriber."""
        if self._subscriber and not self.frozen:
            self._subscriber.send(message)

    def _free_slots(self):
        free = self.slot_count - len(self.slots)
        return pb.BluetoothConnectionsFreeResponse(free=free, limit=self.slot_count, allocated=self.slots)

    def _release(self, address, reason=0):
        if slot := self.slots.pop(address, None):
            if slot.established:
                slot.wearable.on_disconnect()
            self._tell(pb.BluetoothDeviceConnectionResponse(address=address, error=reason))
            self._tell(self._free_slots())

    def _establish(self, wearable):
        slot = self.slots.get(number(wearable))
        if not slot or slot.established:
            return
        if wearable.connected or (wearable.connect_errors and wearable.connect_errors.pop(0)):
            self._release(number(wearable), NOT_ESTABLISHED)
            return
        table = [uuid for characteristics in wearable.services.values() for uuid in characteristics]
        slot.established, slot.uuids = True, dict(zip(itertools.count(0x10, 3), table, strict=False))
        wearable.on_connect(self)
        self._tell(
            pb.BluetoothDeviceConnectionResponse(address=number(wearable), connected=True, mtu=wearable.mtu)
        )

    # The API

    async def _serve(self, reader, writer):
        self._clients.add(client := Client(reader, writer))
        try:
            with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
                if await client.shake_hands(self.key):
                    while True:
                        request = await client.receive()
                        if not self.frozen or isinstance(request, pb.PingResponse):
                            getattr(self, f"_on_{type(request).__name__.lower()}")(client, request)
        finally:
            self._clients.discard(client)
            client.close()
            if client is self._subscriber and not self.frozen:
                self._subscriber = None
                for address in list(self.slots):
                    self._release(address)

    def _on_hellorequest(self, client, _):
        self.logins += 1
        client.send(pb.HelloResponse(api_version_major=1, api_version_minor=14, name="proxy"))

    def _on_authenticationrequest(self, client, _):
        pass

    def _on_disconnectrequest(self, client, _):
        client.send(pb.DisconnectResponse())

    def _on_pingrequest(self, client, _):
        client.send(pb.PingResponse())

    def _on_pingresponse(self, client, _):
        client.note_pong()

    def _on_deviceinforequest(self, client, _):
        client.send(pb.DeviceInfoResponse(name="proxy", bluetooth_proxy_feature_flags=self.features))

    def _on_subscribebluetoothleadvertisementsrequest(self, client, _):
        self.subscriptions += 1
        if self.last_client_wins or not self._subscriber:
            self._subscriber = client

    def _on_subscribebluetoothconnectionsfreerequest(self, client, _):
        client.send(self._free_slots())

    def _on_bluetoothdevicerequest(self, _, request):
        address, slot = request.address, self.slots.get(request.address)
        if request.request_type == CONNECT:
            self._call(request)
        elif request.request_type == DISCONNECT and slot:
            self._release(address)
        elif request.request_type == DISCONNECT:
            self._tell(pb.BluetoothDeviceConnectionResponse(address=address))
            self._tell(self._free_slots())
        elif request.request_type == PAIR and slot:
            self._pair(slot.wearable)
        elif request.request_type == UNPAIR:
            self.bonds.discard(self.wearables.get(address))
            # As the firmware does: the answer is of the wrong kind.
            self._tell(pb.BluetoothDevicePairingResponse(address=address, paired=True))

    def _call(self, request):
        wearable = self.wearables.get(request.address)
        if request.address in self.slots:
            self._tell(pb.BluetoothDeviceConnectionResponse(address=request.address, connected=True))
        elif len(self.slots) == self.slot_count or not wearable or request.address_type != ADDRESS_TYPE:
            self._tell(pb.BluetoothDeviceConnectionResponse(address=request.address))
        else:
            self.slots[request.address] = Slot(wearable)
            self._tell(self._free_slots())
            if not wearable.hangs_on_connect:
                asyncio.get_running_loop().call_later(self.connect_delay_s, self._establish, wearable)

    def _pair(self, wearable):
        is_stale = wearable in self.bonds and self not in wearable.bonds
        if not is_stale:
            self.bonds.add(wearable)
            wearable.bonds.add(self)
            wearable.encrypted = True
        error = KEY_REFUSED if is_stale else 0
        self._tell(
            pb.BluetoothDevicePairingResponse(address=number(wearable), paired=not is_stale, error=error)
        )

    def _on_bluetoothsetconnectionparamsrequest(self, _, request):
        if slot := self.slots.get(request.address):
            slot.timeout_s = request.timeout / 100
        self._tell(
            pb.BluetoothSetConnectionParamsResponse(
                address=request.address, error=0 if slot else NOT_CONNECTED
            )
        )

    def _on_bluetoothgattgetservicesrequest(self, _, request):
        with self._answering(request.address, 0) as slot:
            handles = {uuid: handle for handle, uuid in slot().uuids.items()}
            for service, table in slot().wearable.services.items():
                characteristics = [
                    {
                        "uuid": halves(uuid),
                        "handle": handles[uuid],
                        "properties": sum(PROPERTY_BITS[flag] for flag in flags),
                        "descriptors": [{"short_uuid": 0x2902, "handle": handles[uuid] + 1}]
                        * bool({"notify", "indicate"} & set(flags)),
                    }
                    for uuid, flags in table.items()
                ]
                services = [{"uuid": halves(service), "characteristics": characteristics}]
                self._tell(pb.BluetoothGATTGetServicesResponse(address=request.address, services=services))
            self._tell(pb.BluetoothGATTGetServicesDoneResponse(address=request.address))

    def _on_bluetoothgattreadrequest(self, _, request):
        """Unlike with BlueZ, the value does not also come as a notification."""
        with self._answering(request.address, request.handle) as slot:
            if not slot().wearable.silent:
                value = slot().wearable.on_read(slot().uuids[request.handle])
                self._tell(
                    pb.BluetoothGATTReadResponse(address=request.address, handle=request.handle, data=value)
                )

    def _on_bluetoothgattwriterequest(self, _, request):
        with self._answering(request.address, request.handle) as slot:
            slot().wearable.take_write(slot().uuids[request.handle], request.data)
            if request.response:
                self._tell(pb.BluetoothGATTWriteResponse(address=request.address, handle=request.handle))

    def _on_bluetoothgattnotifyrequest(self, _, request):
        with self._answering(request.address, request.handle) as slot:
            (slot().registered.add if request.enable else slot().registered.discard)(request.handle)
            self._tell(pb.BluetoothGATTNotifyResponse(address=request.address, handle=request.handle))

    def _on_bluetoothgattwritedescriptorrequest(self, _, request):
        with self._answering(request.address, request.handle) as slot:
            wearable, uuid = slot().wearable, slot().uuids[request.handle - 1]
            flags = next(table[uuid] for table in wearable.services.values() if uuid in table)
            if {b"\1\0": "notify", b"\2\0": "indicate"}.get(request.data) not in flags:
                raise BlueZError("Failed", "The wrong switch", 0xFD)
            wearable.on_subscribe(uuid)
            self._tell(pb.BluetoothGATTWriteResponse(address=request.address, handle=request.handle))

    @contextlib.contextmanager
    def _answering(self, address, handle):
        """Gives a function for the device's slot, and passes a refusal on to the client."""

        def slot():
            if address not in self.slots or not self.slots[address].established:
                raise BlueZError("Failed", "Not connected", NOT_CONNECTED)
            return self.slots[address]

        try:
            yield slot
        except BlueZError as error:
            self._tell(
                pb.BluetoothGATTErrorResponse(
                    address=address, handle=handle, error=error.att_code or GATT_ERROR
                )
            )
