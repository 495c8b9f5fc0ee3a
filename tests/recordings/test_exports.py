"""Real files, against the figures in the README beside them."""

import numpy as np
import pytest

from tests.recordings.reading import read
from wearable2mqtt.errors import InputError

SENSORS = {"pulse": "rr", "RR": "rr"}


def test_every_export_has_its_count_rate_and_magnitude(shared):
    lines = (shared / "exports/README.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|")][2:]
    assert len(rows) >= 25
    for name, _, _, sensors, _, rate, count, magnitude, gravity in rows:
        if gravity == "no":
            with pytest.raises(InputError, match="no gravity"):
                read(shared / "exports" / name)
            continue
        sensor = sensors.split()[0].rstrip(",")
        table = read(shared / "exports" / name)[0][SENSORS.get(sensor, sensor)]
        assert len(table) == int(count), name
        if rate != "per beat":
            assert (len(table) - 1) / np.ptp(table[:, 0]) == pytest.approx(float(rate), abs=0.051), name
        if magnitude:
            assert np.linalg.norm(table[:, 1:], axis=1).mean() == pytest.approx(float(magnitude), abs=6e-4), (
                name
            )


def test_axes_and_units_are_put_right(shared):
    acc = read(shared / "exports/sensorlogger_TotalAcceleration.csv")[0]["acc"]
    assert abs(acc[0, 1]) < 0.1 < acc[0, 2] < acc[0, 3]
    gyro = read(shared / "exports/phyphox_semicolon_gyro.csv")[0]["gyro"]
    assert gyro[0, 3] == pytest.approx(-29.7, abs=0.1)


def test_the_files_of_one_polar_line_up(shared):
    tables, _ = read(*(shared / "exports").glob("polar_sense_*"))
    assert tables["acc"][0, 0] == pytest.approx(tables["gyro"][0, 0], abs=0.001)
    assert tables["acc"][0, 0] - tables["hr"][0, 0] == pytest.approx(34, abs=2)
    assert (len(tables["hr"]), tables["ppg"].shape[1]) == (548, 4)


def test_a_cut_off_movesense_log_gives_its_whole_packets(shared, tmp_path):
    (cut := tmp_path / "log.json").write_bytes((shared / "exports/movesense_log.json").read_bytes()[:-500])
    tables, warnings = read(cut)
    assert len(tables["acc"]) == len(tables["gyro"]) == 792
    assert "cut off" in warnings[0]
