"""Files that look like something else. Each is read right, or its reader is told."""

from datetime import datetime

import numpy as np
import pytest

from tests.recordings.movement import ACC, GYRO, TIME, TURN, UNIX, XYZ, columns, stamps
from tests.recordings.reading import assert_same, read, save
from wearable2mqtt.errors import InputError

MS = (TIME * 1000).round().astype(int)
MORNING = datetime(2024, 3, 3, 10, 15, 50)


def timed_by(tmp_path, time, header="time,x,y,z", **options):
    tables, warnings = read(save(tmp_path / "data.csv", header, columns(time, XYZ)), **options)
    return tables["acc"], warnings


@pytest.mark.parametrize("per_s", [1, 1000, 1e9])
@pytest.mark.parametrize("row", [100, 200, 300])
def test_a_pause_near_the_start_does_not_change_the_unit(tmp_path, per_s, row):
    paused = TIME + 600 * (np.arange(len(TIME)) >= row)
    acc, warnings = timed_by(tmp_path, paused * per_s)
    assert_same(acc, np.column_stack([paused, XYZ]))
    assert not warnings


@pytest.mark.parametrize(
    "time",
    [
        MS * 10**6 + 1_500_000_000_000,
        [f"{ms // 60_000:02}:{ms // 1000 % 60:02}" for ms in MS + 50_000],
        [f"{ms // 60_000:02}:{ms // 1000 % 60:02}:{ms % 1000:03}" for ms in MS + 50_000],
    ],
    ids=["nanoseconds since boot", "mm:ss", "mm:ss:ms"],
)
def test_clocks_that_are_read_right(tmp_path, time):
    acc, warnings = timed_by(tmp_path, time)
    assert_same(acc, ACC)
    assert not warnings


def test_one_missing_stamp_does_not_turn_minutes_into_hours(tmp_path):
    times = stamps("%M:%S.%3", MORNING)
    times[9] = ""
    assert_same(timed_by(tmp_path, times)[0], np.delete(ACC, 9, axis=0))


def test_two_samples_a_second_are_not_two_thousand(tmp_path):
    assert np.diff(timed_by(tmp_path, np.arange(len(TIME)) / 2)[0][:, 0]) == pytest.approx(0.5)


def test_a_time_in_another_language_is_known_by_its_unit(tmp_path):
    assert_same(timed_by(tmp_path, MS, "Aika (ms),x,y,z")[0], ACC)


def test_the_start_of_summer_time(tmp_path):
    times = stamps("%F %T.%3", datetime(2024, 3, 31, 1, 59, 50))
    acc, warnings = timed_by(tmp_path, [stamp.replace(" 02:", " 03:") for stamp in times])
    assert_same(acc, ACC)
    assert "start of summer time" in warnings[0]


@pytest.mark.parametrize(
    ("time", "warning"),
    [
        ((TIME * 32768).round(), "read as us"),
        (np.arange(len(TIME)) * 60, "read as ms"),
        ([f"{minute // 60:02}:{minute % 60:02}" for minute in range(len(TIME))], "hours:minutes"),
    ],
)
def test_a_doubtful_guess_is_told(tmp_path, time, warning):
    assert warning in timed_by(tmp_path, time)[1][0]


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        (stamps("%H%M%S.%3", MORNING), "hhmmss"),
        (stamps("%H%M%S%3", MORNING), "hhmmss"),
        (stamps("%Y%m%d%H%M%S.%3", MORNING), "does not tell its unit"),
        (MS * 10_000 + 638_400_000_000_000_000, "does not tell its unit"),
        ((TIME + 86_390) % 86_400, "goes back by 86,400 s"),
    ],
    ids=["hhmmss", "hhmmss in ms", "date in digits", ".NET ticks", "seconds of the day"],
)
def test_clocks_that_are_refused(tmp_path, time, cause):
    with pytest.raises(InputError, match=cause):
        timed_by(tmp_path, time)


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("Low pass filter: 5 Hz\nSampling rate: 25 Hz", 25),
        ("Bandwidth 5 Hz\nRecorded at 25 Hz", 25),
        ("Abtastrate: 12,5 Hz", 12.5),
        ("Sampling rate: 1 kHz", 1000),
        ("Sample rate: 40 ms", 25),
    ],
)
def test_rates_in_a_title(tmp_path, title, rate_hz):
    acc = read(save(tmp_path / "data.csv", f"{title}\nx;y;z", XYZ, ";"))[0]["acc"]
    assert np.diff(acc[:, 0]) == pytest.approx(1 / rate_hz)


def test_of_two_rates_in_a_title_neither_is_taken(tmp_path):
    with pytest.raises(InputError, match="--rate"):
        read(save(tmp_path / "data.csv", "Gyroscope: 100 Hz\nAccelerometer: 25 Hz\nx,y,z", XYZ))


@pytest.mark.parametrize(
    ("name", "first", "second"), [("sensor_type", 1, 4), ("id", 1, 2), ("position", "left", "right")]
)
def test_rows_of_two_sources_in_turn_are_told_apart(tmp_path, name, first, second):
    rows = [row for t, *xyz in ACC for row in ((t, first, *xyz), (t, second, 0, 1, 0))]
    file = save(tmp_path / "data.csv", f"time,{name},x,y,z", rows)
    with pytest.raises(InputError, match="--only"):
        read(file)
    assert_same(read(file, only=str(first))[0]["acc"], ACC)


def test_a_name_that_is_cut_off_is_no_second_device(tmp_path):
    rows = [*((*row, "band") for row in ACC[:99]), (*ACC[99], "ba")]
    assert_same(read(save(tmp_path / "data.csv", "time,x,y,z,device", rows))[0]["acc"], ACC[:100])


@pytest.mark.parametrize(("unit", "per_deg_s"), [("deg/s", 1), ("rpm", 1 / 6), ("mrad/s", np.pi / 0.18)])
def test_each_sensor_takes_the_time_that_is_named_for_it(tmp_path, unit, per_deg_s):
    header = ",".join(f"gyro_{axis} ({unit})" for axis in "xyz") + ",gyro_time,ax,ay,az,acc_time"
    tables = read(save(tmp_path / "data.csv", header, columns(TURN * per_deg_s, TIME / 2, XYZ, TIME)))[0]
    assert_same(tables["acc"], ACC)
    assert_same(tables["gyro"], GYRO * [0.5, 1, 1, 1])


def test_an_uncalibrated_twin_gives_way(tmp_path):
    twin = save(tmp_path / "AccelerometerUncalibrated.csv", "time,x,y,z", columns(UNIX, XYZ + 0.02))
    total = save(tmp_path / "TotalAcceleration.csv", "time,x,y,z", columns(UNIX, XYZ))
    assert_same(read(twin, total)[0]["acc"], ACC)


def test_counts_around_half_a_converters_range_are_doubted(tmp_path):
    file = save(tmp_path / "data.csv", "time,x,y,z", columns(TIME, (XYZ * 102 + 512).round()))
    assert "zero level" in read(file)[1][0]


def test_spaces_in_a_date_are_not_the_separator(tmp_path):
    assert_same(timed_by(tmp_path, stamps("%d %b %Y %T.%3"))[0], ACC)


@pytest.mark.parametrize(
    ("code_page", "time", "gyro", "acc", "left"),
    [
        ("cp1251", "Время", "Гироскоп", "Ускорение", "левая"),
        ("gbk", "时间", "角速度", "加速度", "左手"),
        ("big5", "時間", "角速度", "加速度", "左手"),
        ("shift_jis", "時間", "角速度", "加速度", "左手"),
        ("euc_kr", "time", "gyro", "가속도", "왼손"),
    ],
)
def test_headings_in_another_code_page_are_not_western_text(tmp_path, code_page, time, gyro, acc, left):
    header = ",".join([time, *(f"{name} {axis}" for name in (gyro, acc) for axis in "XYZ"), "side"])
    file = save(tmp_path / "data.csv", header, columns(TIME, TURN, XYZ, [left] * len(TIME)))
    file.write_bytes(file.read_text("utf-8").encode(code_page))
    tables = read(file, only=left)[0]
    assert_same(tables["acc"], ACC)
    assert_same(tables["gyro"], GYRO)


def test_a_cell_in_a_code_page_that_no_heading_gives_away_is_explained(tmp_path):
    file = save(tmp_path / "data.csv", "time,x,y,z,side", columns(TIME, XYZ, ["левая"] * len(TIME)))
    file.write_bytes(file.read_text("utf-8").encode("cp1251"))
    assert_same(read(file)[0]["acc"], ACC)
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read(file, only="левая")
