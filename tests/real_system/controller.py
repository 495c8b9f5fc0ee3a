"""Virtual Bluetooth controllers, on Bumble: one for the guest's kernel, and one for each wearable."""

import asyncio
import contextlib
from types import SimpleNamespace

from bumble import core, hci
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport.common import PacketParser

from tests.fakes.radio import on_radio

OK = hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)
SUPERVISION_TIMEOUT = 0x08


class Air(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        """Bumble's own takes every sender's address for a random one."""
        if (link := sender.le_connections.get(destination)) and (
            peer := self.find_classic_controller(destination)
        ):
            asyncio.get_running_loop().call_soon(peer.on_link_acl_data, link.self_address, transport, data)


class Chip(Controller):
    """A Bluetooth 4.2 controller, with the parts that Linux needs and Bumble leaves out."""

    le_features = hci.LeFeatureMask.LE_ENCRYPTION
    supported_commands = frozenset(
        code for code in Controller.supported_commands if code <= 0x201F and code != 0x0C63
    )
    le_acl_data_packet_length = 251

    def __init__(self, air, address):
        super().__init__(address, link=air, public_address=address)
        self.heard, self.accepted = set(), set()

    def cut(self, reason=SUPERVISION_TIMEOUT):
        for link in list(self.le_connections.values()):
            peer = self.link.find_classic_controller(link.peer_address)
            peer.on_le_disconnected(peer.le_connections[link.self_address], reason)
            self.on_le_disconnected(link, reason)

    def on_hci_reset_command(self, _):
        host, self.host = self.host, None
        self.cut()
        self.host, self.le_scan_enable, self.pending_le_connection = host, False, None
        self.accepted.clear()
        return OK

    def on_hci_le_set_scan_enable_command(self, command):
        self.heard.clear()
        return super().on_hci_le_set_scan_enable_command(command)

    def on_hci_le_clear_filter_accept_list_command(self, _):
        self.accepted.clear()
        return OK

    def on_hci_le_add_device_to_filter_accept_list_command(self, command):
        self.accepted.add(command.address)
        return OK

    def on_hci_le_remove_device_from_filter_accept_list_command(self, command):
        self.accepted.discard(command.address)
        return OK

    def on_advertising_pdu(self, pdu):
        address = pdu.advertiser_address
        wanted = not self.le_scanning_filter_policy & 1 or address in self.accepted
        if self.le_scan_enable and wanted and not (self.filter_duplicates and address in self.heard):
            self.heard.add(address)
            for kind, data in [(0, pdu.data), (4, b"")][: 1 + self.le_scan_type]:
                report = hci.HCI_LE_Advertising_Report_Event.Report(
                    kind, address.address_type, address, data, -60
                )
                self.send_hci_packet(hci.HCI_LE_Advertising_Report_Event([report]))
        if self.pending_le_connection and self.pending_le_connection.peer_address == address:
            self.create_le_connection(address)

    def on_hci_le_create_connection_cancel_command(self, _):
        pending, self.pending_le_connection = self.pending_le_connection, None
        if not pending:
            return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.COMMAND_DISALLOWED_ERROR)
        peer = pending.peer_address
        event = hci.HCI_LE_Connection_Complete_Event(2, 0, 0, peer.address_type, peer, 0, 0, 0, 0)
        asyncio.get_running_loop().call_soon(self.send_hci_packet, event)
        return OK


@on_radio
async def serve_adapter(air, path):
    """The guest's adapter, as a serial line on a Unix socket."""
    adapter = Chip(air, "B8:27:EB:00:00:01")

    async def serve(reader, writer):
        adapter.host, parser = SimpleNamespace(on_packet=writer.write), PacketParser(adapter)
        while data := await reader.read(4096):
            with contextlib.suppress(core.InvalidPacketError):
                parser.feed_data(data)

    return await asyncio.start_unix_server(serve, path)
