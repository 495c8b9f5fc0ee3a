import csv
import shutil
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.rigs.daemons import cli
from tests.support.recordings import save_streams
from tests.support.wrists import slow
from wearable2mqtt.daemon.report import charts
from wearable2mqtt.daemon.report.export import as_text, nights_csv
from wearable2mqtt.daemon.report.page import render_page
from wearable2mqtt.daemon.storage.night_record import Night
from wearable2mqtt.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
FIRST_FORMAT = {
    "format": 1,
    "wearer": "me",
    "in_bed_s": datetime.fromisoformat("2026-10-24T23:30:00+02:00").timestamp(),
    "nap": False,
    "total_sleep_min": 300.0,
    "onset_latency_min": 30.0,
    "wake_after_onset_min": 0.0,
    "efficiency": 0.909,
    "awakenings": 0,
    "resting_heart_rate": 52.0,
    "unmonitored_min": 30.0,
    "states": "W" * 60 + "S" * 300 + "-" * 60 + "S" * 300,
    "movement": [50] * 60 + [0] * 660,
    "heart_rate_bpm": [70] * 60 + [52] * 300 + [0] * 60 + [55] * 300,
}
NIGHT = Night.from_document(FIRST_FORMAT)


def test_a_night_from_a_newer_release_is_refused():
    with pytest.raises(InputError, match="newer"):
        Night.from_document(FIRST_FORMAT | {"format": 2})


@pytest.mark.parametrize(
    ("in_bed", "hours"),
    [("2026-10-24T23:30+02:00", [0, 1, 2, 2, 3, 4]), ("2026-03-28T23:30+01:00", [0, 1, 3, 4, 5, 6])],
)
def test_the_time_axis_follows_daylight_saving(in_bed, hours):
    night = replace(NIGHT, in_bed_s=datetime.fromisoformat(in_bed).timestamp())
    assert [tick.label for tick in charts.ticks(night, BERLIN)] == [f"{hour:02}:00" for hour in hours]


def test_the_heart_line_breaks_where_there_was_no_pulse():
    assert charts.heart_line(NIGHT).path.count("M") == 2


@pytest.mark.parametrize("name", ["=1+1", "+1", "-me", "@SUM(A1)", "\t=1", " =1"])
def test_a_name_is_never_a_formula(name):
    _, row = csv.reader(nights_csv([replace(NIGHT, wearer=name)], BERLIN).splitlines())
    assert row[0] == "'" + name.strip()
    assert row[1:6] == [
        "2026-10-25",
        "night",
        "2026-10-24T23:30:00+02:00",
        "2026-10-25T04:30:00+01:00",
        "300.0",
    ]


@given(st.text('=+-@;"\t\r\n a'))
def test_no_piece_of_a_cell_starts_a_formula(text):
    assert not any(piece.strip('" ').startswith(tuple("=+-@")) for piece in as_text(text).split(";"))


def test_the_page_draws_to_scale_in_a_browser_and_fetches_nothing(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    title, file, requests = "<script>alert(1)</script>", tmp_path / "night.html", []
    file.write_text(render_page(title, [NIGHT], BERLIN), "utf-8")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 360, "height": 700}
        )
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        assert page.inner_text("h1") == title
        assert page.locator("h3").all_inner_texts() == ["Hypnogram", "Movement", "Heart rate, bpm"]
        assert page.locator("dd").first.inner_text() == "5 h 00 min"
        awake, asleep = (page.locator(kind).first.bounding_box() for kind in (".awake", ".asleep"))
        assert asleep["width"] == pytest.approx(5 * awake["width"], rel=0.02)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert requests == [file.as_uri()]


@pytest.mark.parametrize(("sleep_min", "heading"), [(240, "<h2>Night</h2>"), (0, "<h2>No sleep found</h2>")])
def test_a_recording_is_reported_with_no_settings(tmp_path, sleep_min, heading):
    recording = save_streams(tmp_path / "band", wrist_acc=slow(("up", 20), ("sleep", sleep_min)))
    assert heading in cli("report", recording, "-o", "-", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["missing"], "no such recording"), (["band", "-o", "nowhere/a.html"], "cannot be written")],
)
def test_bad_arguments_get_one_clear_message(tmp_path, arguments, message):
    save_streams(tmp_path / "band", wrist_acc=slow(("up", 5)))
    done = cli("report", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
