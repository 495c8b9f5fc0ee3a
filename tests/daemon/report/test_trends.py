from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from wearable2mqtt.daemon.report.export import trends_csv
from wearable2mqtt.daemon.report.page import render_page
from wearable2mqtt.daemon.report.trends import Trend, trends
from wearable2mqtt.daemon.storage.night_record import Night

BERLIN = ZoneInfo("Europe/Berlin")


def night(asleep, hours, **more):
    in_bed = datetime.fromisoformat(asleep).replace(tzinfo=BERLIN) - timedelta(minutes=10)
    states = "W" * 20 + "S" * 120 * hours
    figures = {
        "total_sleep_min": 60.0 * hours,
        "onset_latency_min": 10.0,
        "resting_heart_rate": None,
        "nap": False,
    }
    rest = {"wake_after_onset_min": 0, "efficiency": 0.9, "awakenings": 0, "unmonitored_min": 0}
    trace = {"states": states, "movement": [], "heart_rate_bpm": []}
    return Night(wearer="me", in_bed_s=in_bed.timestamp(), **figures | rest | trace | more)


NIGHTS = [
    night("2026-10-25T23:30", 8, resting_heart_rate=50),
    night("2026-10-27T00:30", 6, resting_heart_rate=54),
    night("2026-10-28T00:00", 9),
    night("2026-10-28T14:00", 1, nap=True),
    night("2026-10-29T00:00", 2, cut_short=True),
    night("2026-11-01T22:00", 4),
    night("2026-11-02T04:00", 4),
    night("2026-11-03T01:00", 3, so_far=True),
]


def test_means_go_round_the_clock_and_leave_out_what_is_no_whole_night():
    found = trends(NIGHTS[::-1], BERLIN)
    assert found["weeks"] == [
        Trend("2026-10-26", 4, 460.0, "00:00", "07:40", 34.6, 52.0),
        Trend("2026-11-02", 1, 480.0, "22:00", "08:00", None, None),
    ]
    assert [(month.start, month.nights) for month in found["months"]] == [
        ("2026-10-01", 4),
        ("2026-11-01", 1),
    ]


def test_the_page_and_the_table_show_them():
    assert "<td>7 h 40 min" in render_page("Me", [], BERLIN, trends(NIGHTS, BERLIN))
    assert "me,week,2026-10-26,4,460.0,00:00,07:40,34.6,52.0" in trends_csv("me", trends(NIGHTS, BERLIN))


def test_the_page_says_how_a_night_ended_and_draws_its_stages():
    assert "Data ended</dt><dd>02:00" in render_page("Me", [NIGHTS[4]], BERLIN)
    assert "2026-11-03, so far</h2>" in render_page("Me", [NIGHTS[-1]], BERLIN)
    staged = replace(NIGHTS[4], stages="W" * 20 + "l" * 100 + "d" * 80 + "r" * 60)
    page = render_page("Me", [Night.from_document(staged.document())], BERLIN)
    assert 'class="deep" x="120" width="80"' in page
    assert "REM, roughly</dt><dd>30 min" in page
