"""Store what this version writes, from modelled signals: `python -m tests.stored.make`.

Run it once for each release that changes a format, after putting a settings file into a new folder that is
named after the version. What is stored is never made again.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from benchmarks.modelled_gestures import arm_tables, in_turn, resting_light
from benchmarks.speed.signals import TAUGHT, teach
from lab.rigs.days import FALL, Life, sleeping
from lab.rigs.house import House
from wearable2mqtt import __version__
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.features.web.sessions import Sessions
from wearable2mqtt.daemon.storage.database import FILE_NAME
from wearable2mqtt.recordings.writer import RecordingWriter

SETTINGS = "wearable2mqtt.yaml"
RECORDING_S = 26


def make_recording(folder):
    tables, labels = arm_tables(in_turn(TAUGHT, 1, start_s=8), RECORDING_S, rate_hz=25, seed=1)
    with RecordingWriter(folder) as writer:
        for name, table in (tables | {"wrist.ppg": resting_light(RECORDING_S, rate_hz=25)}).items():
            writer.write(Samples(*name.split("."), table[:, 0], table[:, 1:].round(3)))
    rows = "".join(f"{start_s:.2f},{end_s:.2f},{name}\n" for start_s, end_s, name in labels)
    (folder / "labels.csv").write_text("start,end,label\n" + rows)
    return {".".join(key): count for key, count in writer.counts.items()}


def make_database(house):
    """A night, an SOS that is over, and then a fall that nobody has been told of, as the broker is down."""
    life = Life(house, seed=0, rate_hz=25)
    house.start_from(house.folder / SETTINGS)
    house.run(life.act([("walk", 60), *sleeping(4 * 3600), *[("wake", 240), ("walk", 60)] * 14]))
    house.command(sos=True, acknowledge=True, heart_mode="ppg", snooze="2 h")
    house.wait(1)
    house.broker.set_connected(False)
    house.run(life.act(FALL[:3]))

    async def log_in():
        return Sessions(house.hub).log_in(house.hub.settings.web.password.get_secret_value(), None)

    token, state = house.run(log_in()), dict(house.me.state)
    learned = house.command(thresholds=True)["thresholds"]
    house.stop()
    return {"stopped_s": house.clock.wall_s(), "session": token, "state": state, "thresholds": learned}


def main():
    folder = Path(__file__).with_name(__version__)
    if sorted(path.name for path in folder.glob("*")) != [SETTINGS]:
        sys.exit(f"{folder} must hold {SETTINGS} and nothing else")
    teach(folder / "me.gestures")
    facts = {"samples": make_recording(folder / "recording")}
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patches:
        shutil.copytree(folder, scratch, dirs_exist_ok=True)
        with contextlib.closing(House(Path(scratch), patches)) as house:
            facts |= make_database(house)
        shutil.copy(Path(scratch, "data", FILE_NAME), folder)
    (folder / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()
