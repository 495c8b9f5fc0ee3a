"""The installer, the shipped unit and the daemon on a real kernel, BlueZ and systemd."""

import json
import time

import pytest

from lab.rigs.daemons import wait_until
from tests.fakes.proxy import KEY

pytestmark = pytest.mark.timeout(3600)

PATIENCE_S = 300
LOGIN = "-u wearable2mqtt -P $(cat /etc/wearable2mqtt/secrets/broker)"


class Service:
    def __init__(self, guest, band):
        self.guest, self.wearable = guest, band.wearable
        self.log = ""

    def read_log(self):
        """All since the test began."""
        self.log += self.guest.run("journalctl -q -o cat -u wearable2mqtt --cursor-file /run/cursor")
        return self.log

    def state(self):
        return json.loads(self.guest.run(f"mosquitto_sub {LOGIN} -C 1 -W 60 -t wearable2mqtt/me"))

    def property(self, name):
        return self.guest.run(f"systemctl show --value --property {name} wearable2mqtt").strip()

    def is_paired(self):
        return "Paired: yes" in self.guest.run(f"bluetoothctl info {self.wearable.address}", check=False)

    def streams_again(self, fault, *, then=lambda: None):
        """Cause the fault, and wait for a new link that brings samples to the daemon."""
        connected, links = self.read_log().count("Connected to"), self.wearable.connections
        fault()
        then()
        began_s = time.monotonic()
        wait_until(
            lambda: self.wearable.connections > links and self.wearable.streaming, PATIENCE_S, "the stream"
        )
        took_s, links = time.monotonic() - began_s, self.wearable.connections - links
        print(f"\nstreaming after {took_s:.0f} s, on new link {links}")
        wait_until(lambda: self.read_log().count("Connected to") > connected, PATIENCE_S, "samples")

    def says(self, words):
        wait_until(lambda: words in self.read_log(), PATIENCE_S, f"`{words}` in the log")


@pytest.fixture(scope="module")
def installation(guest, band):
    """On a machine whose Bluetooth is blocked, as a new Raspberry Pi's may be. Returns what it printed."""
    guest.run("until [ -e /sys/class/bluetooth/hci0 ]; do sleep 1; done; rfkill block bluetooth")
    options = f"--name Me --plugin polar --address {band.wearable.address}"
    return guest.run(f"cd /src && script/install --yes --mosquitto -- {options}")


@pytest.fixture
def service(installation, guest, band):
    service = Service(guest, band)
    yield service
    print(service.read_log())
    assert "Traceback" not in service.log
    assert service.property("NRestarts") == "0"


def test_the_installer_unblocks_bluetooth_and_the_band_streams(installation, service, guest):
    assert "Unblocked Bluetooth" in installation
    service.says("Connected to")
    wait_until(
        lambda: service.state()["link"] and service.state()["motion"], PATIENCE_S, "a state from the samples"
    )
    assert guest.run("/opt/wearable2mqtt/current/bin/python -c 'import aioesphomeapi'") == ""


def test_a_band_that_needs_pairing_is_paired_under_the_shipped_unit(service, guest, band):
    unit = guest.run("cmp /src/systemd/wearable2mqtt.service /etc/systemd/system/wearable2mqtt.service")
    sandbox = guest.run(f"grep -E '^(Seccomp|CapEff):' /proc/{service.property('MainPID')}/status").split()
    changes = guest.run(f"cat {service.property('DropInPaths')}").split()
    assert (unit, changes, service.is_paired()) == ("", ["[Service]", "TimeoutStartSec=900"], False)
    assert sandbox == ["CapEff:", "0" * 16, "Seccomp:", "2"]
    band.wearable.needs_pairing = True
    service.streams_again(band.cut)
    assert (service.is_paired(), band.wearable.encrypted) == (True, True)
    assert "timed out" not in service.log


def test_a_stale_bond_is_named_causes_no_storm_and_is_mended_by_one_command(service, guest, band):
    links = band.wearable.connections
    band.forget_bonds()
    band.cut()
    service.says("bond seems stale")
    time.sleep(45)
    print(f"\nlinks until 45 s after it was named: {band.wearable.connections - links}")
    assert band.wearable.connections - links <= 10
    command = f"sudo wearable2mqtt unpair {band.wearable.address}"
    assert command in service.log
    assert "Wi-Fi" not in service.log
    service.streams_again(lambda: guest.run(command))
    assert (service.is_paired(), band.wearable.encrypted) == (True, True)


def test_it_recovers_from_rfkill(service, guest):
    def unblock():
        service.says("is blocked")
        guest.run("rfkill unblock bluetooth")

    service.streams_again(lambda: guest.run("rfkill block bluetooth"), then=unblock)


@pytest.mark.parametrize("fault", ["systemctl restart bluetooth", "systemctl kill -s KILL bluetooth"])
def test_it_recovers_from_the_end_of_bluez_and_can_pair_afterwards(service, guest, band, fault):
    service.streams_again(lambda: guest.run(fault))
    assert "org.freedesktop" not in service.log
    band.forget_bonds()
    service.streams_again(lambda: guest.run(f"bluetoothctl remove {band.wearable.address}"))
    assert service.is_paired()


def test_it_recovers_from_a_replugged_adapter(service, guest):
    service.streams_again(lambda: guest.run("systemctl stop radio; sleep 8; systemctl start radio"))


def test_it_recovers_from_a_walk_out_of_range(service, band):
    service.streams_again(band.leave, then=lambda: (time.sleep(15), band.come()))


def test_a_proxy_is_added_by_a_reload_and_works_inside_the_sandbox(service, guest):
    """The fake proxy runs in the guest, on its loopback."""
    guest.run(
        "systemd-run --unit proxy --working-directory /src /opt/wearable2mqtt/current/bin/python -c '"
        "import time; from tests.fakes.proxy import FakeProxy; "
        "proxy = FakeProxy(); proxy.port = 6053; proxy.start(); time.sleep(3600)'"
    )
    entry = f"proxies: [{{room: bathroom, host: localhost, key: {KEY}}}]"
    guest.run(f"echo '{entry}' >>/etc/wearable2mqtt/wearable2mqtt.yaml && systemctl reload wearable2mqtt")
    service.says("Using the proxy in bathroom")


def test_stopping_the_service_hands_the_band_back(service, guest, band):
    guest.run("systemctl stop wearable2mqtt")
    assert (service.property("Result"), band.wearable.running, band.wearable.sdk_mode) == (
        "success",
        {},
        False,
    )
    wait_until(lambda: not band.wearable.connected)
