import pytest

from tests.fakes.bluez import ADAPTER_ADDRESS
from tests.fakes.wearable import BlueZError
from wearable2mqtt.daemon.bluetooth.bluez import check_adapter


@pytest.mark.parametrize("wanted", [None, "hci0", "HCI0", ADAPTER_ADDRESS, "b8-27-eb-00-00-01"])
async def test_an_adapter_is_found_by_name_or_address(bluez, wanted):
    health = await check_adapter(wanted)
    assert (health.ok, health.name, health.address) == (True, "hci0", ADAPTER_ADDRESS)


async def test_a_wrong_adapter_gets_the_list_of_right_ones(bluez):
    assert (await check_adapter("hci1")).fix == f"choose one of hci0 ({ADAPTER_ADDRESS})"


def block(bluez):
    bluez.has_power_state = True
    bluez.power(False, blocked=True)


@pytest.mark.parametrize(("soft", "problem"), [("1", "is blocked"), ("0", "is off")])
async def test_a_block_that_bluez_does_not_tell_is_read_from_the_kernel(
    bluez, tmp_path, monkeypatch, soft, problem
):
    (tmp_path / "hci0/rfkill3").mkdir(parents=True)
    (tmp_path / "hci0/rfkill3/soft").write_text(f"{soft}\n")
    monkeypatch.setattr("wearable2mqtt.daemon.bluetooth.bluez.SYSFS", tmp_path)
    bluez.power(False, blocked=True)
    assert problem in (await check_adapter()).problem


def deny(bluez):
    bluez.errors["GetManagedObjects"] = [BlueZError("org.freedesktop.DBus.Error.AccessDenied", "Rejected")]


@pytest.mark.parametrize(
    ("fail", "problem", "fix"),
    [
        (lambda bluez: bluez.unplug_adapter(), "no Bluetooth adapter", "plug one in"),
        (lambda bluez: bluez.power(False), "is off", "bluetoothctl power on"),
        (block, "is blocked", "rfkill unblock"),
        (lambda bluez: bluez.crash(), "not running", "systemctl enable --now bluetooth"),
        (deny, "may not use Bluetooth", "usermod"),
    ],
)
async def test_each_fault_comes_with_its_fix_and_nothing_is_changed(bluez, fail, problem, fix):
    fail(bluez)
    health = await check_adapter()
    assert not health.ok
    assert problem in health.problem
    assert fix in health.fix
    assert bluez.count("Set") == 0


async def test_a_missing_bus_is_a_fault_like_any_other():
    assert "D-Bus cannot be reached" in (await check_adapter()).problem
