import json
import os
import subprocess
import sys

import pytest

from tests.fakes.bluez import FakeBlueZ
from tests.fakes.heart_rate import HeartRateStrap
from tests.fakes.movesense import Movesense
from tests.fakes.pinetime import PineTime
from tests.fakes.polar import PolarH10, VeritySense
from tests.fakes.wearable import Wearable
from tests.fakes.witmotion import WitMotion


def scan(bluez, *arguments):
    command = [sys.executable, "-m", "wearable2mqtt", "scan", "--seconds", "1", *arguments]
    return subprocess.run(command, env=os.environ | bluez.env, capture_output=True, text=True)


def test_each_wearable_is_listed_with_its_plugin_the_strongest_first():
    expected = [
        (PolarH10(rssi=-40), "polar"),
        (Wearable(name="Bangle.js 1a2b", rssi=-50), "banglejs"),
        (Movesense(rssi=-55), "movesense"),
        (HeartRateStrap(name="Polar H9 1234", rssi=-60), "heart_rate"),
        (WitMotion(rssi=-70), "witmotion"),
        (PineTime(rssi=-80), "pinetime"),
        (Wearable(rssi=-90), None),
    ]
    with FakeBlueZ(*(wearable for wearable, _ in reversed(expected))) as bluez:
        lines = scan(bluez, "--json", "--all").stdout.splitlines()
    assert [json.loads(line) for line in lines] == [
        {"address": each.address, "name": each.name, "plugin": plugin, "rssi_dbm": each.rssi}
        for each, plugin in expected
    ]


def test_the_table_shows_names_as_plain_text_and_devices_that_are_connected():
    band, strap = VeritySense(name="Polar Sense \x1b[2J[bold]\n", rssi=-88), PolarH10()
    with FakeBlueZ(band, strap, Wearable()) as bluez:
        bluez.connect(strap)
        output = scan(bluez).stdout
        assert strap.connected
    assert "-88 dBm, weak   Polar Sense [2J[bold]\n" in output
    assert f"{strap.address}  polar       connected here" in output
    assert f'{{plugin: polar, address: "{strap.address}"}}' in output
    assert "Kitchen" not in output
    assert "Other devices heard: 1" in output


@pytest.mark.parametrize(
    ("arguments", "status", "advice"), [((), 1, "rfkill unblock"), (("--seconds", "nan"), 2, "at most 600")]
)
def test_what_stops_a_scan_is_said_in_one_line(arguments, status, advice):
    with FakeBlueZ() as bluez:
        bluez.power(False, blocked=True)
        result = scan(bluez, *arguments)
    assert result.returncode == status
    (message,) = result.stderr.strip().splitlines()
    assert advice in message
