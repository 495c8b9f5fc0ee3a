"""What each released version stored must open whole. `facts.json` says what that version held."""

import json
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from benchmarks.speed.signals import TAUGHT
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.daemon.features.web.sessions import Sessions
from wearable2mqtt.daemon.settings.file import examine_files, load_settings
from wearable2mqtt.daemon.storage import database
from wearable2mqtt.daemon.storage.night_record import Night
from wearable2mqtt.recordings.labels import read_labelled
from wearable2mqtt.recordings.playback import play
from wearable2mqtt.recordings.reader import Recording

VERSIONS = sorted(facts.parent for facts in Path(__file__).parent.glob("*/facts.json"))
FIRST_COLLECTIONS = {
    *("alerts", "day", "detectors", "heart_mode", "last_known", "last_night", "latest_sleep"),
    *("mqtt", "nights", "open_alerts", "outbox", "snooze", "web_sessions"),
}
KEPT_STATE = (
    *("steps", "sit_to_stands", "heart_mode", "ppg_on_share", "alert", "fall", "snoozed_until"),
    *("total_sleep_min", "onset_latency_min", "sleep_efficiency", "awakenings", "resting_heart_rate"),
)


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def facts(request, tmp_path):
    """The version's files are copied to `tmp_path`, since opening a database may migrate it."""
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    (tmp_path / "data").mkdir(exist_ok=True)
    (tmp_path / database.FILE_NAME).rename(tmp_path / "data" / database.FILE_NAME)
    return json.loads((tmp_path / "facts.json").read_text())


def test_the_first_database_has_every_kind_of_document():
    with closing(
        sqlite3.connect(f"{(VERSIONS[0] / database.FILE_NAME).as_uri()}?immutable=1", uri=True)
    ) as db:
        rows = db.execute("SELECT collection FROM current UNION SELECT collection FROM history")
        assert {collection for (collection,) in rows} == FIRST_COLLECTIONS


def test_the_daemon_goes_on_from_the_database(house, facts, caplog):
    house.clock.wall_offset_s = facts["stopped_s"] + 5
    house.start_from(house.folder / "wearable2mqtt.yaml").wait(5)
    assert {key: house.state[key] for key in KEPT_STATE} == {key: facts["state"][key] for key in KEPT_STATE}
    assert house.me.body.fallen
    assert house.command(thresholds=True)["thresholds"] == facts["thresholds"]
    assert Sessions(house.hub).admits(facts["session"])
    for topic in ("carers/first", "wearable2mqtt/me/event/alert"):
        assert [(notice["kind"], notice["stage"]) for notice in house.broker.on(topic)] == [
            ("fall", "raised")
        ]
    assert house.hub.problems() == []
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []


def test_the_history_is_read(facts, tmp_path):
    (night,) = map(Night.from_document, database.read_history(tmp_path / "data", "nights"))
    assert night.total_sleep_min == facts["state"]["total_sleep_min"] > 180
    assert len(night.states) == len(night.movement) == len(night.heart_rate_bpm) > 360
    alerts = database.read_history(tmp_path / "data", "alerts")
    assert [(alert["kind"], alert["open"]) for alert in alerts] == [("fall", True), ("sos", False)]


def test_the_settings_mean_what_they_did(facts, tmp_path):
    examine_files(settings := load_settings(tmp_path / "wearable2mqtt.yaml"))
    me = settings.wearers["me"]
    assert (me.arming.window, me.falls.dismiss_when_busy, me.devices[0].topic) == (8, False, "sensors/band")
    assert [rule.when.awaited for rule in settings.rules] == [("gesture", "circle"), ("sleep", "asleep")]
    assert (settings.alerts.overridden_by(me.alerts).doffed.after, settings.alerts.repeat) == (2700, 180)


def test_the_recording_is_read_whole(facts, tmp_path):
    counts = Counter()
    for part in Recording(tmp_path / "recording").slices():
        counts.update({f"{block.placement}.{block.sensor}": len(block.time_s) for block in part.blocks})
    assert counts == facts["samples"]
    assert tuple(label.name for label in read_labelled(tmp_path / "recording").labels) == TAUGHT


@pytest.mark.parametrize("trained_again", [False, True])
def test_the_model_spots_the_gestures_of_the_recording(facts, tmp_path, trained_again):
    model, pipeline = GestureModel.load(tmp_path / "me.gestures"), Pipeline()
    pipeline.gestures.use(train(model.examples) if trained_again else model)
    events = play(Recording(tmp_path / "recording"), pipeline)
    assert tuple(event.name for event in events if event.type == "gesture") == TAUGHT
