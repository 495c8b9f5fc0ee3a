import json

import numpy as np
import pytest

from lab.rigs.days import FALL, PACKET_S, Life
from wearable2mqtt.daemon.core.wearer import HOLD_S

WRISTBAND = {"devices": [{"plugin": "wristband"}]}
IMPACT_S = 41.65


def live_through_a_stall(house, from_s, until_s):
    """A walk and a fall. The packets of that time arrive together at its end."""
    life, held = Life(house, 0, 50), []
    band = house.start(me=WRISTBAND, detectors=True, alerts={"notify": [{"plugin": "phone"}]}).me.devices[0]

    def on_the_air(block):
        if from_s <= house.loop.time() < until_s:
            return held.append(block)
        while held:
            band.deliver(held.pop(0))
        return block

    life.on_the_air = on_the_air
    house.run(life.act([("walk", 20), *FALL]))
    return band


@pytest.mark.parametrize("stall_s", [10, 20])
def test_a_fall_in_packets_that_were_held_up_is_alerted_on_time(house, stall_s):
    band = live_through_a_stall(house, 39, 39 + stall_s)
    assert house.notices()[0] == ("fall", "raised")
    assert house.received["first"][0]["at_s"] < IMPACT_S + 60
    assert band.lost_samples == 0


def test_a_stall_does_not_delay_the_confirming_of_a_fall(house):
    live_through_a_stall(house, 85, 120)
    assert house.received["first"][0]["at_s"] < IMPACT_S + 55 + PACKET_S + 2


def test_a_fall_in_samples_that_come_after_the_wait_is_alerted_too(house):
    assert live_through_a_stall(house, 39, 39 + HOLD_S + 15).lost_samples == 0
    assert house.notices()[0] == ("fall", "raised")


@pytest.mark.parametrize(("connected", "lag_s"), [(True, 20), (False, PACKET_S + 1)])
def test_a_device_that_is_known_to_be_gone_is_not_waited_for(house, connected, lag_s):
    life = Life(house, 0, 50)
    house.start(me=WRISTBAND, detectors=True).run(life.act([("walk", 20)]))
    house.me.devices[0].report(connected=connected)
    house.wait(20)
    assert house.hub.overview()["wearers"]["me"]["lag_s"] == pytest.approx(lag_s, abs=1.1)


def test_a_restored_suspicion_is_confirmed_on_time_though_the_band_is_silent(house):
    house.silent.add("wrist")
    house.start(detectors=True, alerts={"notify": [{"plugin": "phone"}]})
    house.me.pipeline.falls.restore({"suspected": {"impact_ago_s": 40, "witnesses": ["wrist"]}}, 0)
    house.wait(25)
    assert house.notices() == [("fall", "raised")]


def test_a_numpy_time_from_a_plugin_leaves_the_overview_plain(house):
    band = house.start().me.devices[0]
    band.skip_to(np.float64(band.now_s() + 10))
    assert json.loads(json.dumps(house.hub.overview()))["wearers"]["me"]["online"] is True


def test_two_devices_that_send_one_stream_are_warned_of(house, caplog):
    house.start(me={"devices": [{"plugin": "band"}, {"plugin": "mqtt", "topic": "t", "sensors": ["hr"]}]})
    assert "two devices send hr from the wrist" in caplog.text
