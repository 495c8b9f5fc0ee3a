"""One movement, written as many programs write it."""

import json
from datetime import datetime

import numpy as np
import pytest

from tests.recordings.movement import ACC, DOWN, GYRO, TIME, TURN, UNIX, XYZ, G, columns, stamps
from tests.recordings.reading import assert_same, read, save
from wearable2mqtt.errors import InputError


@pytest.mark.parametrize(
    ("header", "time", "per_g"),
    [
        ("Zeit (s),Beschleunigung x (m/s²),Beschleunigung y (m/s²),Beschleunigung z (m/s²)", TIME, G),
        ("Temps (s),Accélération x (m/s^2),Accélération y (m/s^2),Accélération z (m/s^2)", TIME, G),
        ("TIMESTAMP,ACCX,ACCY,ACCZ", UNIX * 1000, 1000),
        ("t,ax,ay,az", TIME * 1e6, 1),
        ("millis,aX,aY,aZ", TIME * 1000 + 77, G),
        ("timestamp_ns,accel_x_mg,accel_y_mg,accel_z_mg", TIME * 1e9, 1000),
        ("time_s,acc_x_g,acc_y_g,acc_z_g", TIME, 1),
        ("Time,X-Acceleration,Y-Acceleration,Z-Acceleration", UNIX, 1),
        ("time,xAccl,yAccl,zAccl", TIME, G),
        (
            "%time,field.linear_acceleration.x,field.linear_acceleration.y,field.linear_acceleration.z",
            UNIX * 1e9,
            G,
        ),
        (
            "time,accelerationIncludingGravityX,accelerationIncludingGravityY,accelerationIncludingGravityZ",
            TIME,
            G,
        ),
        (
            "Timestamp_Unix_CAL,Accel_LN_X_CAL,Accel_LN_Y_CAL,Accel_LN_Z_CAL\nms,m/(s^2),m/(s^2),m/(s^2)",
            UNIX * 1e3,
            G,
        ),
        ("# logger 2.1\n# time,x,y,z", TIME, 1),
        ("Walk in the park\n2024\n,,,\ntime,x,y,z", TIME, 1),
        ("", UNIX * 1000, G),
        ("SampleTimeFine,Acc_X,Acc_Y,Acc_Z", TIME * 1e6 + 3.3e9, G),
        (";Title, logger\n;Start_time, 2014-06-05, 17:38:53\n;Headers, time,Ax,Ay,Az", TIME, 1),
        ("Name,Date,Start time,Heart rate,Max heart rate\nme,2024-01-02,10:00:00,90,99\ntime,x,y,z", TIME, 1),
    ],
)
def test_names_and_units(tmp_path, header, time, per_g):
    tables, warnings = read(save(tmp_path / "data.csv", header, columns(time, XYZ * per_g)))
    assert_same(tables["acc"], ACC)
    assert not warnings


@pytest.mark.parametrize("counts", [64, 256, 4096, 16384])
def test_raw_counts(tmp_path, counts):
    file = save(tmp_path / "data.csv", "time,x,y,z", columns(TIME, (XYZ * counts).round().astype(int)))
    assert_same(read(file)[0]["acc"], ACC, 0.01)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%3 +0000",
        "%Y/%m/%d %H:%M:%S:%3",
        "%Y-%m-%d %H:%M:%S:%L",
        "%Y-%m-%d %H-%M-%S_%3",
        "%d.%m.%Y %H:%M:%S,%3",
        "%m/%d/%Y %I:%M:%S.%3 %p",
        "%d/%m/%y %H:%M:%S.%3",
        "%d-%b-%Y %H:%M:%S.%3",
        "%b %d, %Y %H:%M:%S.%3",
        "%Y-%m-%d;%H:%M:%S.%3",
        "%H:%M:%S.%3",
        "%M:%S.%3",
        "%Y-%m-%d %H:%M:%S",
    ],
)
def test_stamps_across_midnight(tmp_path, form):
    header = "date;" * (";" in form) + "time;x;y;z"
    acc = read(save(tmp_path / "data.csv", header, columns(stamps(form), XYZ), ";"))[0]["acc"]
    assert_same(acc, ACC)
    if "%d" in form:
        assert acc[0, 0] == 1_711_929_590


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y"])
def test_a_date_that_reads_both_ways_keeps_its_span_and_is_reported(tmp_path, form):
    rows = columns(stamps(f"{form} %H:%M:%S.%3", datetime(2024, 2, 3, 23, 59, 50)), XYZ)
    file = save(tmp_path / "data.csv", "time,x,y,z", rows)
    tables, warnings = read(file)
    assert_same(tables["acc"], ACC)
    assert "--date-order" in warnings[0]
    tables, warnings = read(file, date_order="mdy" if form[1] == "m" else "dmy")
    assert (tables["acc"][0, 0], warnings) == (1_707_004_790, [])


def test_the_end_of_summer_time(tmp_path):
    times = [
        stamp.replace("03:00:", "02:00:") for stamp in stamps("%F %T.%3", datetime(2024, 10, 27, 2, 59, 50))
    ]
    tables, warnings = read(save(tmp_path / "data.csv", "time,x,y,z", columns(times, XYZ)))
    assert_same(tables["acc"], ACC)
    assert "summer time" in warnings[0]


def test_spreadsheet_days(tmp_path):
    acc = read(save(tmp_path / "data.csv", "time,x,y,z", columns(45_000 + TIME / 86400, XYZ)))[0]["acc"]
    assert_same(acc, ACC)
    assert acc[0, 0] == 1_678_838_400


@pytest.mark.parametrize(
    ("header", "per_g", "per_deg_s", "warns"),
    [
        (
            "Time(s),AccX(g),AccY(g),AccZ(g),AsX(°/s),AsY(°/s),AsZ(°/s),AngleX(°),AngleY(°),AngleZ(°)",
            1,
            1,
            False,
        ),
        ("time,ax,ay,az,gx,gy,gz,mx,my,mz", G, np.pi / 180, True),
        ("time,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,Mag_X,Mag_Y,Mag_Z", G, 1, True),
        (
            "Time since start in s,ACCELEROMETER X (m/s²),ACCELEROMETER Y (m/s²),ACCELEROMETER Z (m/s²),"
            "GYROSCOPE X (rad/s),GYROSCOPE Y (rad/s),GYROSCOPE Z (rad/s),FIELD X (μT),FIELD Y (μT),FIELD Z "
            "(μT)",
            G,
            np.pi / 180,
            False,
        ),
    ],
)
def test_several_sensors_side_by_side(tmp_path, header, per_g, per_deg_s, warns):
    tables, warnings = read(
        save(tmp_path / "d.csv", header, columns(TIME, XYZ * per_g, TURN * per_deg_s, XYZ * 45))
    )
    assert_same(tables.pop("acc"), ACC)
    assert_same(tables.pop("gyro"), GYRO)
    assert (tables, bool(warnings)) == ({}, warns)


def test_a_watch_that_writes_gravity_beside_the_rest(tmp_path):
    names = ",".join(name + axis for name in ("rotationRate", "gravity", "acceleration") for axis in "XYZ")
    rows = columns(UNIX * 1e9, TIME, np.radians(TURN), DOWN, XYZ - DOWN)
    tables, warnings = read(save(tmp_path / "WristMotion.csv", f"time,seconds_elapsed,{names}", rows))
    assert_same(tables["acc"], ACC)
    assert_same(tables["gyro"], GYRO)
    assert not warnings


@pytest.mark.parametrize("name", ["Gravity.csv", "second.csv"])
def test_acceleration_without_gravity_needs_its_gravity_file(tmp_path, name):
    header = "time,seconds_elapsed,z,y,x"
    linear = save(tmp_path / "first.csv", header, columns(UNIX * 1e9, TIME, (XYZ - DOWN)[:, ::-1] * G))
    gravity = save(tmp_path / name, header, list(columns(UNIX * 1e9, TIME, DOWN[:, ::-1] * G))[::2])
    with pytest.raises(InputError, match="no gravity"):
        read(linear)
    assert_same(read(linear, gravity)[0]["acc"], ACC, 0.02)


def test_running_without_gravity_is_not_taken_for_one_g(tmp_path):
    strides = np.column_stack([np.sin(17 * TIME), np.cos(17 * TIME), 0 * TIME])
    with pytest.raises(InputError, match="no gravity"):
        read(save(tmp_path / "run.csv", "time,x,y,z", columns(TIME, strides)))


def test_names_with_spaces_in_a_file_separated_by_spaces(tmp_path):
    header = "Phone timestamp sensor timestamp [ns] X [mg] Y [mg] Z [mg]"
    rows = columns(stamps("%T.%3"), (TIME * 1e9).round().astype(int), XYZ * 1000)
    assert_same(read(save(tmp_path / "data.txt", header, rows, " "))[0]["acc"], ACC)


def test_a_column_that_numbers_the_rows_is_not_the_time(tmp_path):
    assert_same(read(save(tmp_path / "data.csv", "", columns(range(len(TIME)), UNIX, XYZ)))[0]["acc"], ACC)


def test_gauss_is_not_taken_for_g(tmp_path):
    with pytest.raises(InputError, match="not 1 g"):
        read(save(tmp_path / "data.csv", "time,X [G],Y [G],Z [G]", columns(TIME, XYZ / 2)))


def test_a_phones_gyroscope_is_in_radians(tmp_path):
    assert_same(
        read(save(tmp_path / "data.csv", "time,wx,wy,wz", columns(TIME, np.radians(TURN))))[0]["gyro"], GYRO
    )


def test_a_rate_named_in_the_title(tmp_path):
    assert_same(read(save(tmp_path / "data.csv", "Sampling rate: 25\nx,y,z", XYZ))[0]["acc"], ACC)


def test_json_packets_in_any_wrapping(tmp_path):
    packets = [
        {
            "acc": {
                "Timestamp": 40 * i,
                "ArrayAcc": [dict(zip("xyz", row * G, strict=True)) for row in XYZ[i : i + 4]],
            }
        }
        for i in range(0, len(XYZ), 4)
    ]
    (file := tmp_path / "log.json").write_text(json.dumps({"data": packets}, indent=40))
    assert_same(read(file)[0]["acc"], ACC)


@pytest.mark.parametrize(
    ("name", "text", "sensor", "expected"),
    [
        (
            "a.txt",
            "Phone timestamp;HR [bpm];HRV [ms];\n10:00:00;61\n10:00:01;62;20,5\n10:00:02;63\n",
            "hr",
            [61, 62, 63],
        ),
        ("a.csv", "time,Heart Rate\n0,61\n5,62\n10,63\n", "hr", [61, 62, 63]),
        ("HR.csv", "1680686620.0\n1.0\n61\n62\n63\n", "hr", [61, 62, 63]),
        ("IBI.csv", "1680686620.0, IBI\n1.0,0.8\n1.9,0.9\n2.9,1.0\n", "rr", [800, 900, 1000]),
        ("night_rr.txt", "800\n900\n1000\n", "rr", [800, 900, 1000]),
        ("a.csv", "time (ms),green\n0,1e-9\n40,2e-9\n80,3e-9\n", "ppg", [1e-9, 2e-9, 3e-9]),
    ],
)
def test_pulses(tmp_path, name, text, sensor, expected):
    (tmp_path / name).write_text(text)
    assert read(tmp_path / name)[0][sensor][:, 1].tolist() == expected


@pytest.mark.parametrize(
    ("header", "rows", "option", "answer"),
    [
        ("x,y,z", XYZ, "--rate", {"rate_hz": 25}),
        ("time,x,y,z", list(columns(TIME * 1000 + 1.5e9, XYZ)), "--time-unit", {"time_unit": "ms"}),
        ("time,x,y,z", list(columns(range(len(TIME)), XYZ)), "--time-unit", {"time_unit": "1/25"}),
        ("time,x,y,z", list(columns(TIME, XYZ * 100)), "--acc-unit", {"acc_unit": "1/100"}),
        ("time,x (g),y (g),z (g)", list(columns(TIME, XYZ * G)), "--acc-unit m/s2", {"acc_unit": "m/s²"}),
        (
            "time,c1,c2,c3,c4",
            list(columns(TIME, TIME, XYZ)),
            "--columns",
            {"columns": ("time", "-", "x", "y", "z")},
        ),
        (
            "time,sensor,x,y,z",
            [(t, *row) for t, *xyz in ACC for row in (("ACC", *xyz), ("GYR", 1, 2, 3))],
            "--only",
            {"only": "acc"},
        ),
        (
            "time,x,y,z",
            [*ACC[:9], (0.35, "oops", 0, 1), *ACC[9:]],
            "line 11.*--skip-bad-rows",
            {"skip_bad_rows": True},
        ),
    ],
)
def test_what_cannot_be_guessed_is_asked_for(tmp_path, header, rows, option, answer):
    file = save(tmp_path / "data.csv", header, rows)
    with pytest.raises(InputError, match=option):
        read(file)
    assert_same(read(file, **answer)[0]["acc"], ACC)


def test_a_gyroscope_alone_must_name_its_unit(tmp_path):
    file = save(tmp_path / "gyroscope.csv", "time,x,y,z", columns(TIME, np.radians(TURN)))
    with pytest.raises(InputError, match="--gyro-unit"):
        read(file)
    assert_same(read(file, gyro_unit="rad/s")[0]["gyro"], GYRO)


@pytest.mark.parametrize(
    ("name", "header", "cause"),
    [
        ("a.csv", "Time (s),Magnetic field x (µT),Magnetic field y (µT),Magnetic field z (µT)", "found no"),
        ("Magnetometer.csv", "time,x,y,z", "found no"),
        ("Polar_MAGN.txt", "time,X [G],Y [G],Z [G]", "found no"),
        ("a.csv", "Epoch Period (hh:mm:ss) 00:01:00\ntime,Axis1,Axis2,Axis3", "activity counts"),
        ("a.csv", "time,x,y", "4 cells under 3 names"),
    ],
)
def test_other_things_are_not_taken_for_acceleration(tmp_path, name, header, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path / name, header, ACC))


def test_parts_are_joined_but_not_overlaid(tmp_path):
    parts = [
        save(tmp_path / f"{i}.csv", "time,x,y,z", rows) for i, rows in enumerate([ACC[300:], ACC[:300], ACC])
    ]
    assert_same(read(*parts[:2])[0]["acc"], ACC)
    with pytest.raises(InputError, match="does not continue"):
        read(*parts[1:])
