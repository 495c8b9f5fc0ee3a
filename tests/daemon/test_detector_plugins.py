"""Other packages' detectors. tests/end_to_end/test_installation.py installs a real one."""

import sys
import time
from dataclasses import dataclass, replace
from importlib.metadata import EntryPoint

import pytest

from lab.rigs.days import FALL, Life
from wearable2mqtt import Detector, DetectorDescription, Entity, Event, EventType, Fall, InputError
from wearable2mqtt.algorithms import registry
from wearable2mqtt.daemon.features.liveness import pipelines_alive
from wearable2mqtt.plugins import time_limit


@dataclass(frozen=True)
class Options:
    every_s: int = 10


@dataclass(kw_only=True)
class Tock(Event):
    type = "tock"

    count: object


class Tocker(Detector):
    def __init__(self, body, options):
        super().__init__(body)
        self.options, self.count = options, 0

    def step(self):
        if self.body.now_s % self.options.every_s == 0:
            self.count += 1
            self.body.emit(Tock(time_s=self.body.now_s, count=self.count))

    def snapshot(self):
        return {"count": self.count}

    def restore(self, snapshot, elapsed_s):
        self.count = snapshot["count"]


COUNT = Entity(key="tock_count", name="Tocks", about="", value=lambda w: w.latest["tock"]["count"])
TOCK = DetectorDescription(
    make=Tocker, options=Options, events=(EventType("tock", triggers_rules=True),), entities=(COUNT,)
)


@pytest.fixture
def install(monkeypatch):
    def install(description):
        entries = (*registry._entries(), EntryPoint("tock", "tocker:INSTALLED", registry.GROUP))
        monkeypatch.setitem(sys.modules, "tocker", type("Module", (), {"INSTALLED": description}))
        monkeypatch.setattr(registry, "_entries", lambda: entries)
        registry.added_detectors.cache_clear()

    yield install
    registry.added_detectors.cache_clear()


def test_one_description_gives_options_events_entities_and_triggers(house, install):
    install(TOCK)
    rule = {"when": {"event": "tock"}, "if": {"state": {"tock_count": 3}}, "do": [{"plugin": "phone"}]}
    house.start(me={"detectors": {"tock": {"every_s": 20}}}, rules=[rule], detectors=True).wait(45)
    house.restart()
    house.wait(40)
    assert [event["count"] for event in house.broker.on("wearable2mqtt/me/event/tock")] == [1, 2, 3, 4]
    assert (house.state["tock_count"], [event["count"] for event in house.received["first"]]) == (4, [3])
    house.change(me={"detectors": {"tock": "off"}})
    assert "tock_count" not in house.state


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"me": {"detectors": {"tok": {}}}},
            "detectors.tok: no such detector is installed; did you mean 'tock'",
        ),
        ({"me": {"detectors": {"tock": {"every": 1}}}}, "did you mean 'every_s'"),
        ({"me": {"detectors": {"tock": {"every_s": "x"}}}}, "tock.every_s: expected a whole number"),
        ({"rules": [{"when": {"event": "tok"}, "do": [{"plugin": "phone"}]}]}, "did you mean 'tock'"),
        ({"rules": [{"when": {"event": "sleep", "kind": "aslep"}, "do": [{"plugin": "phone"}]}]}, "'asleep'"),
    ],
)
def test_a_wrong_name_or_value_is_refused(house, install, settings, words):
    install(TOCK)
    with pytest.raises(InputError, match=words):
        house.start(**settings)


def stepping(step):
    return replace(TOCK, make=type("Bad", (Tocker,), {"step": step}))


def spin(self):
    while True:
        try:  # noqa: SIM105
            time.sleep(1)
        except Exception:
            pass


def doff_and_raise(self):
    self.body.worn = False
    raise SystemExit


FAULTS = {
    "raises": (stepping(doff_and_raise), "SystemExit"),
    "never returns": (stepping(spin), "too slow"),
    "cannot be made": (replace(TOCK, make=lambda *_: 1 / 0), "ZeroDivisionError"),
    "is no description": (Tocker, "must name a DetectorDescription"),
    "takes our key": (replace(TOCK, entities=(replace(COUNT, key="fall"),)), "'fall' must be 'tock'"),
    "emits a fall": (
        stepping(lambda s: s.body.emit(Fall(time_s=0, stage="recovered", reason=""))),
        "no event",
    ),
    "emits no JSON": (stepping(lambda s: s.body.emit(Tock(time_s=0, count={1}))), "TypeError"),
}


@pytest.mark.parametrize(("description", "words"), FAULTS.values(), ids=FAULTS)
def test_a_bad_one_is_switched_off_and_the_fall_watch_goes_on(
    house, install, monkeypatch, description, words
):
    install(description)
    monkeypatch.setattr(time_limit, "LONGEST_S", 0.1 if words == "too slow" else 60)
    life = Life(house, 0, 50)
    house.start(
        me={"devices": [{"plugin": "wristband"}]}, alerts={"notify": [{"plugin": "phone"}]}, detectors=True
    )
    house.run(life.act(FALL[:3]))
    assert ("fall", "raised") in house.notices()
    (problem,) = house.hub.problems()
    assert problem.startswith("the tock detector is switched off")
    assert words in problem
    house.wait(400)
    assert pipelines_alive(house.hub)
