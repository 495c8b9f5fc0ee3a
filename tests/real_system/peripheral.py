"""An emulated wearable as a real GATT server, with real pairing."""

import asyncio
import logging

from bumble import att, core, gatt, hci
from bumble.device import Device
from bumble.host import Host
from bumble.pairing import PairingConfig, PairingDelegate

from tests.fakes.radio import on_radio
from tests.fakes.wearable import BlueZError
from tests.real_system.controller import Chip

log = logging.getLogger("radio")
_tasks = set()


class Peripheral:
    """Serves one emulated wearable over GATT. To the wearable it is the radio."""

    def __init__(self, air, wearable):
        self.wearable, self.chip = wearable, Chip(air, wearable.address)
        self.device = Device(name=wearable.name, host=Host(self.chip, self.chip))
        self.chip.host = self.device.host
        self.device.gatt_server.max_mtu = wearable.mtu
        self.device.pairing_config_factory = lambda _: PairingConfig(
            mitm=False, delegate=PairingDelegate(), identity_address_type=PairingConfig.AddressType.PUBLIC
        )
        self.device.on("connection", self._on_connection)
        self.in_range, self.link, self.characteristics = True, None, {}
        for service, table in wearable.services.items():
            own = [self._characteristic(uuid, flags) for uuid, flags in table.items()]
            self.device.add_service(gatt.Service(uuid_of(service), own))

    @on_radio
    async def start(self):
        await self.device.power_on()
        self.wearable.in_range_of[self] = None
        self.wearable.timeline.start()
        await self.come()
        return self

    @on_radio
    async def come(self):
        self.in_range = True
        fields = [(0x01, b"\6"), (0x09, self.wearable.name.encode())]
        fields += [(0x03, bytes(uuid_of(uuid))) for uuid in self.wearable.advertised_uuids]
        await self.device.start_advertising(
            own_address_type=hci.OwnAddressType.PUBLIC,
            advertising_data=bytes(core.AdvertisingData(fields)),
            advertising_interval_min=200,
            advertising_interval_max=200,
        )

    @on_radio
    async def leave(self):
        self.in_range = False
        self.chip.cut()
        await self.device.stop_advertising()

    @on_radio
    def cut(self):
        self.chip.cut()

    @on_radio
    async def forget_bonds(self):
        await self.device.keystore.delete_all()

    def _characteristic(self, uuid, flags):
        def call(method, *arguments):
            try:
                return method(uuid, *arguments)
            except BlueZError as error:
                log.info("%s refuses: %s", self.wearable.name, error.text)
                raise att.ATT_Error(error.att_code or 0x0E) from None

        def subscribe(_, notify, indicate):
            (self.wearable.on_subscribe if notify or indicate else self.wearable.subscribed.discard)(uuid)

        value = gatt.CharacteristicValue(
            read=lambda _: call(self.wearable.on_read),
            write=lambda _, data: call(self.wearable.on_write, data),
        )
        properties = ",".join(flag.upper().replace("-", "_") for flag in flags)
        made = self.characteristics[uuid] = gatt.Characteristic(
            uuid_of(uuid), gatt.Characteristic.Properties.from_string(properties), "READABLE,WRITEABLE", value
        )
        made.on("subscription", subscribe)
        return made

    def _on_connection(self, link):
        log.info("%s: connected", self.wearable.name)
        self.link = link
        self.wearable.on_connect(self)
        link.on("disconnection", self._on_disconnection)
        link.on(
            "connection_encryption_change", lambda: setattr(self.wearable, "encrypted", bool(link.encryption))
        )
        for event in ("pairing_start", "pairing", "pairing_failure", "connection_encryption_change"):
            link.on(event, lambda *_, event=event: log.info("%s: %s", self.wearable.name, event))

    def _on_disconnection(self, reason):
        log.info("%s: disconnected, reason %#x", self.wearable.name, reason)
        self.link = None
        self.wearable.on_disconnect()
        if self.in_range:
            later(self.come())

    # What a wearable asks of its radio

    def send_value(self, _, uuid, value):
        characteristic = self.characteristics[uuid]
        indicates = characteristic.properties & gatt.Characteristic.Properties.INDICATE
        send = self.device.indicate_subscribers if indicates else self.device.notify_subscribers
        later(send(characteristic, value))

    def disconnect(self, _=None):
        later(self.link.disconnect())

    async def drain(self):
        pass


def uuid_of(text):
    return core.UUID(text[4:8] if text.endswith("-0000-1000-8000-00805f9b34fb") else text)


def later(coroutine):
    _tasks.add(task := asyncio.create_task(coroutine))
    task.add_done_callback(_tasks.discard)
