"""Settings applied to a running daemon."""

import asyncio
import gc
import json
import random
import tracemalloc

import pytest

from lab.rigs.daemons import write_settings
from lab.rigs.days import FALL, Life
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.steps.events import Steps
from wearable2mqtt.daemon import daemon
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.catalogue import FEATURES
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.errors import InputError

PHONE = [{"plugin": "phone"}]
NOTIFY = {"notify": PHONE}
BAND = {"devices": [{"plugin": "band"}]}
WRISTBAND = {"devices": [{"plugin": "wristband"}]}
STRAP = {"plugin": "band", "placement": "chest", "optional": True}
CHANGES = {
    "name": {"name": "Mother"},
    "options": {"falls": {"sensitivity": "high"}},
    "one more device": {"devices": [{"plugin": "band"}, STRAP]},
    "another device": {"devices": [{"plugin": "band", "optional": True}]},
}
each_change = pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)


@each_change
def test_a_change_keeps_open_alerts_a_suspected_fall_and_the_steps(house, change):
    house.start(alerts=NOTIFY, detectors=True).happen(Steps, total=100, cadence_per_min=90.0)
    house.command(sos=True)
    house.me.pipeline.falls.restore({"suspected": {"impact_ago_s": 5, "witnesses": ["wrist"]}}, 0)
    assert house.change(me=change).changed == ("me",)
    house.wait(100)
    assert house.notices() == [("sos", "raised"), ("fall", "raised")]
    assert (house.state["steps"], house.state["sos"]) == (100, True)
    assert house.received["first"][-1]["wearer_name"] == change.get("name", "Mum")


def test_a_change_keeps_the_night_so_far(house):
    life = Life(house, 0, 12.5)
    house.start(me=WRISTBAND, detectors=True).run(life.act([("walk", 60), ("sleep", 3600)]))
    pipeline = house.me.pipeline
    house.change(me=WRISTBAND | CHANGES["options"])
    assert house.me.pipeline is not pipeline
    house.run(life.act([("sleep", 900), ("wake", 120), ("walk", 60)]))
    (summary,) = (event for event in house.me.pipeline.finish() if event.type == "sleep_summary")
    assert summary.total_sleep_min > 60


@each_change
def test_a_change_does_not_start_a_wait_over(house, change):
    house.start(alerts=NOTIFY).me.body.worn = False
    house.wait(1500)
    house.change(me=change)
    house.me.body.worn = False
    house.wait(310)
    assert house.notices() == [("doffed", "raised")]


def test_only_what_changed_is_rebuilt(house):
    house.start(wearers={"me": BAND, "you": BAND}).wait(3)
    me, you = house.hub.wearers.values()
    before = me.pipeline, me.devices[0], you.pipeline, you.devices[0], dict(you.parts)
    house.broker.sent.clear()
    house.change(wearers={"me": {"name": "Mum", "devices": [{"plugin": "band"}, STRAP]}, "you": BAND})
    house.wait(3)
    assert (me.pipeline, me.devices[0], you.pipeline, you.devices[0], you.parts) == before
    assert me.devices[1].online
    assert [message.topic for message in house.broker.sent if "you" in message.topic] == []
    assert house.broker.on("homeassistant/device/wearable2mqtt_me/config")[-1]["device"]["name"] == "Mum"


def test_a_removed_wearer_leaves_the_broker_and_hears_nothing_more(house):
    house.start(wearers={"me": BAND, "you": BAND}, alerts=NOTIFY).wait(3)
    band = house.hub.wearers["you"].devices[0]
    house.change(wearers={"me": BAND})
    heard_s = band.heard_s
    house.broker.receive("wearable2mqtt/you/set", '{"sos": true}')
    house.wait(10)
    assert [topic for topic in house.broker.retained if "you" in topic] == []
    assert (house.notices(), band.heard_s) == ([], heard_s)


def test_bad_settings_change_nothing(house, tmp_path):
    (spoilt := tmp_path / "spoilt.gestures").write_text("no model")
    settings = house.start(alerts=NOTIFY).hub.settings
    with pytest.raises(InputError, match=r"spoilt\.gestures"):
        house.change(wearers={"you": BAND | {"gestures": spoilt}}, alerts={})
    assert (house.hub.settings, list(house.hub.wearers)) == (settings, ["me"])


def test_what_needs_a_restart_is_named_and_stays_as_it_was(house):
    changes = house.start().change(
        mqtt={"base_topic": "other"}, home_assistant={"discovery": False}, keep_history="30 d"
    )
    assert (changes.need_restart, changes.sections) == (
        ("mqtt", "home_assistant.discovery"),
        ("keep_history",),
    )
    assert (house.hub.settings.mqtt.base_topic, house.hub.settings.keep_history) == (
        "wearable2mqtt",
        30 * 86400,
    )


@pytest.mark.parametrize("edit", [{}, {"name": "lamp"}, {"do": [{"plugin": "phone", "timeout": 5}]}])
def test_a_cool_down_outlives_a_reload(house, edit):
    rule = {"when": {"gesture": "a"}, "cooldown": "1 min", "do": PHONE}
    house.start(rules=[rule])
    for wait_s in (20, 50, 1):
        house.happen(Gesture, name="a", confidence=1.0, source="imu", then_s=wait_s)
        house.change(rules=[{"when": {"gesture": "b"}, "do": PHONE}, rule | edit], me={"age": wait_s})
    assert [round(event["at_s"]) for event in house.received["first"]] == [0, 70]


def test_new_channels_get_what_waited_and_what_follows(house):
    house.faults["first"] = "refuses"
    house.start(alerts=NOTIFY).command(sos=True)
    house.wait(5)
    house.change(alerts={"notify": [{"plugin": "phone", "owner": "mended"}], "repeat": "1 min"})
    house.wait(60)
    assert house.notices("mended") == [("sos", "raised"), ("sos", "reminder")]
    assert house.hub.problems() == []


def test_a_channel_that_stays_is_told_nothing_twice(house):
    house.start(alerts=NOTIFY).command(sos=True)
    house.wait(5)
    house.change(alerts={"notify": [{"plugin": "phone", "owner": "second"}, *PHONE], "doffed": {"after": 9}})
    house.me.body.worn = False
    house.wait(15)
    assert house.notices() == [("sos", "raised"), ("doffed", "raised")]


def test_wearers_come_and_go_200_times_with_nothing_left_over_while_another_falls(house):
    life = Life(house, 0, 50)
    house.start(wearers={"me": WRISTBAND}, alerts=NOTIFY, detectors=True)
    sender = {"devices": [{"plugin": "mqtt", "topic": "samples"}]}
    rounds = [
        load_settings(
            write_settings(
                house.folder, "mqtt://127.0.0.1:1", wearers={"me": WRISTBAND} | more, alerts=NOTIFY
            )
        )
        for more in ({"you": BAND}, {"you": sender | {"name": "Dad", "age": 80}}, {})
    ]

    async def churn(times):
        for settings in rounds * times:
            await house.daemon.apply(settings)
            await asyncio.sleep(0.3)

    def usage():
        house.wait(30)
        house.broker.sent.clear()
        gc.collect()
        wearers = sum(isinstance(each, Wearer) for each in gc.get_objects())
        return len(asyncio.all_tasks(house.loop)), house.broker.subscriptions(), wearers

    async def live_through_it():
        await asyncio.gather(churn(180), life.act(FALL))

    house.run(churn(5))
    before = usage()
    house.run(live_through_it())
    assert house.notices()[0] == ("fall", "raised")
    tracemalloc.start()
    try:
        house.run(churn(5))
        usage()
        traced = tracemalloc.get_traced_memory()[0]
        house.run(churn(10))
        assert usage() == before
        assert tracemalloc.get_traced_memory()[0] - traced < 20_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(4))
def test_the_state_is_current_when_an_event_goes_out_whatever_the_order_of_features(house, monkeypatch, seed):
    monkeypatch.setattr(daemon, "FEATURES", random.Random(seed).sample(FEATURES, len(FEATURES)))
    rules = [
        {"when": {"worn": False}, "if": {"state": {"charging": True, "worn": False}}, "do": PHONE},
        {"when": {"fall": "confirmed"}, "if": {"state": {"fall": True}}, "do": PHONE},
    ]
    house.start(rules=rules, detectors=True).wait(3)
    house.me.devices[0].report(charging=True)
    house.wait(3)
    house.happen(Gesture, name="a", confidence=1.0, source="imu")
    house.broker.sent.clear()
    house.happen(Fall, stage="confirmed", reason="a fall")
    assert [event["event_type"] for event in house.received["first"]] == ["doffed", "confirmed"]
    state, fall, notice = house.broker.sent
    assert (json.loads(state.payload)["fall"], fall.topic[-4:], notice.topic[-5:]) == (True, "fall", "alert")
    assert {message.qos for message in house.broker.sent} == {1}
    assert [event["type"] for event in house.hub.recent][-3:] == ["fall", "alert", "rule"]
    assert next(event for event in house.hub.recent if event["type"] == "gesture")["withheld"] == "doffed"


@pytest.mark.parametrize("hook", ["__init__", "start", "attach"])
def test_a_feature_that_cannot_start_is_reported_and_stops_no_other(house, monkeypatch, hook):
    broken = type("Broken", (Feature,), {hook: lambda *_: 1 / 0})
    monkeypatch.setattr(daemon, "FEATURES", (broken, *FEATURES))
    house.start(alerts=NOTIFY).command(sos=True)
    house.wait(1)
    assert house.notices() == [("sos", "raised")]
    assert "Broken" in house.hub.problems()[0]


def test_an_entity_that_the_devices_can_never_fill_is_off_by_default(house):
    house.start(wearers={"strap": BAND, "board": {"devices": [{"plugin": "mqtt", "topic": "t"}]}}).wait(1)

    def enabled(wearer):
        components = house.broker.on(f"homeassistant/device/wearable2mqtt_{wearer}/config")[-1]["components"]
        keys = ("heart_rate", "steps", "breaths_per_min", "battery", "room")
        return [key for key in keys if components[f"sensor_{key}"]["enabled_by_default"]]

    assert (enabled("strap"), enabled("board")) == (["heart_rate"], ["heart_rate", "steps", "battery"])
