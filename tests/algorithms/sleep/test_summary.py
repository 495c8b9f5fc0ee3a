import json
from functools import cache

import numpy as np
import pytest

from lab.accuracy.edits import joined
from lab.accuracy.labelled import Recording
from lab.accuracy.sleep import stage_kappa
from tests.support.nights import MINUTE, events_of
from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.wrists import pipeline_of, slow
from wearable2mqtt.algorithms.heart.events import HeartRate

load = cache(load_tables)


def summary_of(table, **options):
    return of_type(events_of(table, **options), "sleep_summary")[-1]


def readings(every_s, quality=0.9, until_s=np.inf):
    def read(body):
        if body.now_s % every_s == 0 and body.now_s < until_s:
            body.heart_rate_bpm = bpm = 55 + 5 * np.sin(body.now_s / 900)
            body.emit(HeartRate(time_s=body.now_s, bpm=bpm, source="ppg", quality=quality, placement="wrist"))

    return read


@pytest.mark.parametrize("every_s", [5, 300])
def test_stages_divide_the_night_and_add_up(every_s):
    night = summary_of(slow(("up", 30), ("sleep", 240), ("up", 10)), act=readings(every_s))
    starts, ends, stages = zip(*night.stages, strict=True)
    assert (starts[0], starts[1:], ends[-1]) == (night.in_bed, ends[:-1], night.time_s)
    assert {"awake", "light", "deep"} <= set(stages) <= {"awake", "light", "deep", "rem"}
    assert sum(night.stage_min.values()) == night.total_sleep_min
    assert night.resting_heart_rate == pytest.approx(50.5, abs=1)
    assert "deep" in night.message
    json.dumps(night.payload(), allow_nan=False)


@pytest.mark.parametrize("act", [None, readings(5, quality=0.3), readings(5, until_s=60 * MINUTE)])
def test_there_are_no_stages_without_good_readings_through_the_night(act):
    night = summary_of(slow(("up", 30), ("sleep", 150)), act=act)
    assert (night.stages, night.stage_min, night.trace.stages) == (None, None, "")
    assert "REM" not in night.message


@pytest.mark.parametrize(("every_s", "least"), [(15, 0.45), (300, 0.35)])
def test_the_stages_of_a_real_night_agree_with_polysomnography(shared, every_s, least):
    tables = dict(load(folder := shared / "recordings/walch_sleep/8258170"))
    tables["wrist.hr"] = tables["wrist.hr"][tables["wrist.hr"][:, 0] % every_s < 15]
    events = [event.payload() for event in run_tables(tables, pipeline_of("wear", "heart", "sleep"))]
    assert stage_kappa([Recording(json.loads((folder / "truth.json").read_text()), {}, None, events)]) > least


def test_forty_minutes_of_real_sleep_between_spells_of_work_are_a_nap(shared):
    truth = json.loads((shared / "recordings/ichi14_sleep/p003/truth.json").read_text())
    start_s = max((span for span in truth["sleep"] if span[2] == "sleep"), key=lambda s: s[1] - s[0])[0]
    night = load(shared / "recordings/ichi14_sleep/p003")["wrist.acc"]
    work = load(shared / "recordings/nurse_shifts/n15_1")["wrist.acc"]
    nap = night[(night[:, 0] >= start_s) & (night[:, 0] < start_s + 40 * MINUTE)]
    summary = summary_of(joined(joined(work[:96_000], nap), work[96_000:125_000]))
    assert summary.nap
    assert 25 <= summary.total_sleep_min <= 41


def test_neither_the_clocks_offset_nor_the_moment_of_starting_moves_the_figures(shared):
    night = load(shared / "recordings/ichi14_sleep/p003")["wrist.acc"][:300_000:2]
    plain, shifted, later = map(summary_of, (night, night + np.array([7, 0, 0, 0]), night[13 * 12 :]))
    assert (shifted.total_sleep_min, shifted.onset_latency_min) == (
        plain.total_sleep_min,
        plain.onset_latency_min,
    )
    assert later.total_sleep_min == pytest.approx(plain.total_sleep_min, abs=4)
