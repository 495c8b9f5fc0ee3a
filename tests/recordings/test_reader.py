import gzip
import re
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.recordings import save_streams, swaying
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings import source
from wearable2mqtt.recordings.reader import Recording
from wearable2mqtt.recordings.writer import RecordingWriter

ACC = swaying(24, start_s=990)
LINES = ["time,x,y,z", *(",".join(f"{value:.4f}" for value in row) for row in ACC)]
CLEAN = "\n".join(LINES) + "\n"


def load(folder, content, name="wrist.acc.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    warnings = []
    blocks = [block for part in Recording(folder, warn=warnings.append).slices(7) for block in part.blocks]
    return np.vstack([np.column_stack([block.time_s, block.values]) for block in blocks]), warnings


def edited(number, line):
    return "\n".join([*LINES[: number - 1], line, *LINES[number:]]) + "\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        ("Größe µ\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace("\n", ",\n,,,,\n"),
        CLEAN.replace(",", "\t").upper(),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").replace("-", "\u2212"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        re.sub(r"(\d)(\d{3},)", r"\1.\2", CLEAN.replace(",", ";").replace(".", ",")),
        re.sub(r"([^,\n]+)", lambda cell: '"' + cell[0].replace(".", ",") + '"', CLEAN),
        "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
        "\n".join(LINES[1:]),
        "\n".join([*LINES[:500], "# paused", LINES[0], *LINES[500:]]),
        CLEAN + "\0" * 4096,
        gzip.compress(CLEAN[:999].encode()) + gzip.compress(CLEAN[999:].encode()),
    ],
    ids=range(20),
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, content, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 1001)
    table, warnings = load(tmp_path, content, "Wrist.ACC.csv")
    np.testing.assert_array_equal(table, ACC)
    assert not warnings


@pytest.mark.parametrize("lost", range(2, len(LINES[-1]) + 1, 2))
def test_a_cut_off_last_line_is_left_out(tmp_path, lost):
    table, warnings = load(tmp_path, CLEAN[:-lost])
    np.testing.assert_array_equal(table, ACC[:-1])
    assert f"line {len(LINES)}" in warnings[0]


def test_cut_off_gzip_is_read_as_far_as_it_goes(tmp_path):
    table, warnings = load(tmp_path, gzip.compress(CLEAN.encode())[:-900], "wrist.acc.csv.gz")
    assert 300 < len(table) < len(ACC)
    np.testing.assert_array_equal(table, ACC[: len(table)])
    assert "cut off" in warnings[0]


@pytest.mark.parametrize("number", [2, 500])
@pytest.mark.parametrize(
    "line", ["1000,nan,0,1", "1000,0,,1", "1000,0,0,inf", "#DIV/0!,0,0,1", "1000,0,0,1e300"]
)
def test_a_row_with_a_missing_value_is_left_out_and_reported(tmp_path, number, line):
    table, warnings = load(tmp_path, edited(number, line))
    np.testing.assert_array_equal(table, np.delete(ACC, number - 2, axis=0))
    assert f"line {number}: left out" in warnings[0]


def test_repeated_times_stay_and_swapped_rows_are_sorted(tmp_path):
    table, warnings = load(tmp_path, "\n".join([*LINES[:9], LINES[10], LINES[9], *LINES[10:]]))
    np.testing.assert_array_equal(table, np.insert(ACC, 9, ACC[9], axis=0))
    assert "line 11" in warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edited(2, "one,two,0.1,four"), "line 2: 'one' is not a number"),
        (edited(500, "1009.9,0,oops,1"), "line 500: 'oops' is not a number"),
        (edited(500, "garbage"), "line 500: 1 cells"),
        (edited(500, "1009.9,0,0,11009.94,0,0,1"), "line 500: 7 cells"),
        (edited(500, "3,0,0,1"), "line 500: the time goes back"),
        (edited(500, "1e11,0,0,1"), "line 500: .* limit of 90 days"),
        (edited(500, "1" * 70_000), "line 500: longer than the limit"),
        (CLEAN.replace(".", ","), "8 cells under 4 names"),
        (CLEAN + "1020,0,0,1\n" * 100_000, "stands still"),
        ("time,x,y,z\n" + "5,0,0,1\n" * 50, "stands still"),
        ("time,x,y,z\n0,0,0,9.8\n0.1,0,0,9.8\n", "--acc-unit m/s2"),
        ("time,x,y,z\n0,0.01,0,0.02\n0.1,0,-0.01,0\n", "no gravity"),
        ("time,x,y,z\n", "holds no samples"),
        ("", "holds no samples"),
        (b"PK\x03\x04 and so on", "zip archive"),
        (gzip.compress(CLEAN.encode())[:200] + b"\xff" * 200, "wrist.acc.csv"),
    ],
    ids=range(16),
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as error:
        load(tmp_path, content)
    assert "wrist.acc.csv" in str(error.value)


@pytest.mark.parametrize("filling", [b"\0", b"7", b"\n", b"1020,0,0,1\n", b"#\n"])
def test_a_gzip_bomb_is_refused_quickly(tmp_path, filling):
    member = gzip.compress(filling * (4_000_000 // len(filling)))
    started_s = time.process_time()
    with pytest.raises(InputError, match="limit"):
        load(tmp_path, gzip.compress(CLEAN.encode()) + member * 500, "wrist.acc.csv.gz")
    assert time.process_time() - started_s < 3


def test_long_runs_of_digits_are_refused_quickly(tmp_path):
    started_s = time.process_time()
    with pytest.raises(InputError, match="no rows of numbers"):
        load(tmp_path, ("1" * 65_000 + "x\n") * 10)
    assert time.process_time() - started_s < 3


def test_an_empty_stream_beside_others_is_only_reported(tmp_path):
    (tmp_path / "wrist.ppg.csv").write_text("time,ppg0\n")
    table, warnings = load(tmp_path, CLEAN)
    assert len(table) == len(ACC)
    assert "wrist.ppg.csv: holds no samples" in warnings[0]


def test_a_sensor_that_slipped_its_range_is_only_reported(tmp_path):
    warnings = []
    assert Recording(
        save_streams(tmp_path, wrist_acc=ACC * [1, 0.25, 0.25, 0.25]), warn=warnings.append
    ).streams
    assert "gravity is about 0.25 g" in warnings[0]


def test_streams_on_different_clocks_are_refused(tmp_path):
    with pytest.raises(InputError, match="share a clock"):
        Recording(save_streams(tmp_path, wrist_acc=ACC, chest_acc=swaying(5, start_s=1.7e9)))


def test_a_long_file_is_read_in_constant_memory_with_progress(tmp_path):
    peaks, shares = [], []
    for minutes in (20, 80):
        table = swaying(60 * minutes)
        with RecordingWriter(tmp_path / str(minutes)) as writer:
            writer.write(Samples("wrist", "acc", table[:, 0], table[:, 1:]))
        shares.clear()
        tracemalloc.start()
        recording = Recording(writer.folder, progress=shares.append)
        assert sum(len(part.blocks[0].time_s) for part in recording.slices()) == len(table)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 1_000_000
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] == 1


PIECES = [
    *LINES[:6],
    ",",
    ";",
    "\n",
    "\r",
    '"',
    " ",
    "nan",
    "1e999",
    "-",
    "0",
    "12:00:00",
    "2024-13-45 1:2:3",
    "#",
    "{",
]


@given(
    st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=30),
    st.integers(0, 300),
    st.sampled_from(["wrist.acc.csv", "wrist.hr.csv", "export.csv"]),
)
def test_any_text_gives_ordered_finite_samples_or_a_message(tmp_path_factory, pieces, at, name):
    file = tmp_path_factory.mktemp("any") / name
    file.write_text(CLEAN[:at] + "".join(pieces) + CLEAN[at:300], encoding="utf-8")
    try:
        blocks = [block for part in Recording(file, warn=len).slices() for block in part.blocks]
    except InputError:
        return
    for block in blocks:
        assert np.isfinite(block.values).all()
        assert (np.diff(block.time_s) >= 0).all()
