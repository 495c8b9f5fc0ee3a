import json
import os
import pty
import subprocess

import pytest
from typer.testing import CliRunner

from lab.rigs.daemons import COMMAND, cli, wait_until
from tests.recordings.reading import save
from tests.support.gaits import walk
from tests.support.recordings import save_streams
from wearable2mqtt.cli.app import build_app
from wearable2mqtt.errors import InputError

WALK = walk()[0]
HEADER = "Time (s),Acceleration x (m/s^2),Acceleration y (m/s^2),Acceleration z (m/s^2)"


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def export(tmp_path):
    return save(tmp_path / "export.csv", HEADER, WALK * [1, 9.80665, 9.80665, 9.80665])


def test_a_file_and_its_import_give_the_same_events(export, tmp_path):
    said = run("import", "--placement", "Waist", "--out", tmp_path / "out", export).stdout
    assert said.startswith(f"waist.acc: {len(WALK)} samples over 45.3 s, 25.0 Hz")
    direct, imported = (
        [json.loads(line) | {"recording": ""} for line in run("analyze", "--json", *what).stdout.splitlines()]
        for what in ([export, "--placement", "waist"], [tmp_path / "out"])
    )
    assert direct == imported
    assert any(event["type"] == "steps" for event in direct)


def test_streams_are_added_but_never_overwritten(export, tmp_path):
    for placement in ("wrist", "chest"):
        run("import", "--placement", placement, "--out", tmp_path / "out", export)
    with pytest.raises(InputError, match="exists already"):
        run("import", "--out", tmp_path / "out", export)
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == [
        "chest.acc.csv.gz",
        "wrist.acc.csv.gz",
    ]


def test_a_folder_is_imported_without_its_other_sensors(export, tmp_path):
    save(tmp_path / "Magnetometer.csv", "time,x,y,z", WALK)
    done = run("import", "--out", tmp_path / "out", tmp_path)
    assert "wrist.acc" in done.stdout
    assert "left out" in done.stderr


def test_a_failed_import_leaves_nothing_behind(export, tmp_path):
    export.write_text(export.read_text() + "0,0,0,9.8\n")
    with pytest.raises(InputError, match="goes back"):
        run("import", "--out", tmp_path / "out", export)
    assert not (tmp_path / "out").exists()


def test_a_terminated_import_leaves_nothing_behind(tmp_path):
    file = tmp_path / "long.csv"
    file.write_text("x,y,z\n" + "0,0.1,1\n" * 3_000_000)
    with subprocess.Popen([COMMAND, "import", "--rate", "25", "--out", tmp_path / "out", file]) as process:
        wait_until(lambda: any(tmp_path.glob("out/.*/*.gz")))
        process.terminate()
    assert process.returncode
    assert not (tmp_path / "out").exists()


def test_acceleration_without_gravity_exits_with_2(tmp_path):
    file = save(tmp_path / "linear.csv", HEADER, WALK - [0, *WALK[0, 1:]])
    done = cli("import", "--placement", "wrist", "--out", tmp_path / "out", file)
    assert (done.returncode, done.stderr.count("\n"), "gravity" in done.stderr) == (2, 1, True)


def test_a_terminal_shows_a_progress_bar(export, tmp_path):
    ours, theirs = pty.openpty()
    command = [COMMAND, "import", "--out", tmp_path / "out", export]
    subprocess.run(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    shown = os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    assert b"Importing" in shown


def test_analyze_sums_up_in_words(tmp_path):
    lines = run("analyze", save_streams(tmp_path, wrist_acc=WALK)).stdout.splitlines()
    rows = {line[:16].strip(): line[16:] for line in lines[1:]}
    assert (rows["Length"], rows["Falls"]) == ("45 s", "none found")
    assert int(rows["Steps"]) == pytest.approx(60, abs=3)
    assert rows["Activity"].startswith("walking")


def test_analyze_ends_quietly_when_nobody_reads(export):
    process = subprocess.Popen(
        [COMMAND, "analyze", "--json", export], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)
    process.stderr.close()
