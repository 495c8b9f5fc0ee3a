import numpy as np
import pytest

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.errors import InputError

NOTIFY = {"notify": [{"plugin": "phone"}], "no_heart_rate": {"after": "5 min"}}
LIMITED = NOTIFY | {"heart_rate": {"below_bpm": 40, "after": "1 min"}}


def test_a_long_spell_with_no_reading_is_told_while_the_band_is_worn(house):
    body = house.start(alerts=LIMITED).me.body
    for body.worn, body.heart_rate_bpm, duration_s in (
        (True, None, 200),
        (True, 70.0, 5),
        (False, None, 400),
    ):
        house.wait(duration_s)
    body.worn = True
    house.wait(290)
    assert house.notices() == []
    house.wait(20)
    assert "no reading for 5 min" in house.received["first"][0]["cause"]
    body.heart_rate_bpm = 70.0
    house.wait(2)
    assert house.notices() == [("no_heart_rate", "raised"), ("no_heart_rate", "cleared")]


def test_without_limits_it_is_not(house):
    house.start(alerts=NOTIFY).me.body.worn = True
    house.wait(400)
    assert house.notices() == []


def strap_reports(house, bpm, duration_s):
    device = house.me.devices[0]
    for second in range(duration_s):
        device.deliver(Samples("wrist", "hr", np.array([device.now_s()]), np.array([[bpm + second % 2]])))
        house.wait(1)


def test_the_slowest_rates_are_not_the_silent_ones(house):
    house.silent.add("wrist")
    strap_reports(house.start(alerts=LIMITED, detectors=True), 26, 75)
    assert house.notices() == [("heart_rate", "raised")]


def test_limits_reach_the_detector_also_when_they_change(house):
    house.silent.add("wrist")
    house.start(me={"heart": {"mode": "spot"}}, alerts=LIMITED, detectors=True)
    house.me.pipeline.declare("wrist", ["ppg"])
    light = np.array([house.me.devices[0].now_s()]), np.ones((1, 1))
    house.me.devices[0].deliver(Samples("wrist", "ppg", *light))
    strap_reports(house, 52, 20)
    assert not house.me.devices[0].demand.ppg
    house.change(alerts=LIMITED | {"heart_rate": {"below_bpm": 50}})
    strap_reports(house, 52, 5)
    assert house.me.devices[0].demand.ppg


@pytest.mark.parametrize("minutes", [0, 60, float("nan")])
def test_a_pause_out_of_range_is_refused(house, minutes):
    with pytest.raises(InputError, match="spot_every_min"):
        house.start(me={"heart": {"mode": "spot", "spot_every_min": minutes}})
