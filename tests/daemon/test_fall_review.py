import json
from pathlib import Path

import pytest

from lab.rigs.daemons import DaemonProcess, cli, wait_until, write_settings
from tests.support.falls import falling, resting, table, walking
from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.recordings import save_streams
from wearable2mqtt.algorithms.falls.lessons import Movement
from wearable2mqtt.daemon.storage import fall_recordings
from wearable2mqtt.daemon.storage.fall_recordings import MOST_KEPT, recordings_of
from wearable2mqtt.errors import InputError

CONSENT = {"keep_recordings": True}


def falling_wearer(folder, **falls):
    save_streams(folder / "fall", wrist_acc=table(walking(30), falling(), resting(100)))
    return {"devices": [{"plugin": "replay", "path": str(folder / "fall")}], "falls": falls}


def kept(house):
    return recordings_of(house.hub.settings.data_dir, "me")


def test_nothing_is_recorded_without_consent(house):
    house.start(falling_wearer(house.folder), detectors=True).wait(60)
    assert house.me.body.fallen
    with pytest.raises(InputError, match="ask the wearer"):
        house.command(keep_fall_recording=True)
    assert not (house.hub.settings.data_dir / "falls").exists()


def test_the_half_minute_around_a_suspicion_gives_the_same_suspicion_again(house):
    house.start(falling_wearer(house.folder, **CONSENT), detectors=True).wait(100)
    (folder,) = kept(house)
    tables, note = load_tables(folder), json.loads((folder / "about.json").read_text())
    assert tables["wrist.acc"][[0, -1], 0] == pytest.approx([0, 30], abs=0.05)
    (fall,) = of_type(run_tables(tables), "fall", stage="suspected")
    assert fall.time_s == pytest.approx(note["suspected_at_s"], abs=0.1)
    assert note["devices"] == {"wrist": "replay"}


@pytest.mark.parametrize("ending", [lambda house: house.stop(), lambda house: house.change(wearers={})])
def test_what_there_is_is_kept_when_the_watch_ends_early(house, ending):
    house.start(falling_wearer(house.folder, **CONSENT), detectors=True).wait(40)
    assert kept(house) == []
    ending(house)
    house.wait(1)
    (folder,) = kept(house)
    assert 20 < load_tables(folder)["wrist.acc"][-1, 0] < 26


def test_only_the_newest_are_kept_and_none_beyond_the_history(house):
    house.start(falling_wearer(house.folder, **CONSENT), detectors=True, keep_history="2 d").wait(10)
    for age_s in range(5, MOST_KEPT + 9):
        (house.folder / "data/falls/me" / fall_recordings.name_at(house.clock.wall_s() - age_s)).mkdir(
            parents=True
        )
    name = house.command(keep_fall_recording=True)["keep_fall_recording"]
    assert (len(kept(house)), kept(house)[-1].name) == (MOST_KEPT, name)
    house.restart(down_s=3 * 86400)
    house.wait(1)
    assert kept(house) == []


def test_a_disk_that_refuses_costs_no_alert(house, caplog):
    (house.folder / "data/falls").write_text("in the way")
    house.start(
        falling_wearer(house.folder, **CONSENT), detectors=True, alerts={"notify": [{"plugin": "phone"}]}
    )
    house.wait(100)
    assert ("fall", "raised") in house.notices()
    assert "were not kept" in caplog.text
    with pytest.raises(InputError, match="could not be written"):
        house.command(keep_fall_recording=True)


def test_lessons_are_shown_outlive_a_restart_and_stay_reset_after_a_crash(house):
    house.start(detectors=True).wait(2)
    house.me.pipeline.falls.lessons.learn(Movement("wrist", [1.0, 2.0]), "cancelled", house.me.body.now_s)
    house.restart(down_s=3600)
    (lesson,) = house.command(fall_lessons=True)["fall_lessons"]["lessons"]
    assert (lesson["time"][:16], lesson["placement"], lesson["source"]) == (
        "2026-06-10T12:00",
        "wrist",
        "cancelled",
    )
    house.command(reset_fall_lessons=True)
    house.wait(5)
    house.restart(crash=True)
    assert house.command(fall_lessons=True)["fall_lessons"]["lessons"] == []


def test_the_commands_reach_a_running_daemon(tmp_path, mosquitto):
    config = write_settings(tmp_path, mosquitto.url, wearers={"me": falling_wearer(tmp_path, **CONSENT)})
    with DaemonProcess(config):
        wait_until(lambda: cli("falls", "keep", "me", "-c", config).returncode == 0)
        shown = cli("falls", "show", "me", "-c", config).stdout
        assert cli("falls", "reset", "me", "-c", config).returncode == 0
    assert "harmless: 0" in shown
    assert Path(shown.splitlines()[-1].strip(), "wrist.acc.csv.gz").exists()
