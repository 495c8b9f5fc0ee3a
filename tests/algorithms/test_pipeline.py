import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.shared import shared_path
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.plugins.devices.simulated.wearer import SimulatedWearer

RECORDINGS = (
    "bangle_hrm/he_bangle2_1_tickrx2_moving",
    "scg_analyzer/a_01",
    "umafall/s02_backwardfall_1",
    "uji_tug/s01_01",
    "metamotion_gestures/c01_01",
)


@cache
def tables_of(name):
    return load_tables(shared_path("recordings", name), end_s=200)


def lines(tables, **options):
    pipeline = Pipeline()
    pipeline.gestures.enable_builtin(BUILTIN_GESTURES)
    return [json.dumps(event.payload(), allow_nan=False) for event in run_tables(tables, pipeline, **options)]


@pytest.mark.parametrize("name", RECORDINGS)
@settings(max_examples=5)
@given(block_s=st.floats(0.11, 70))
def test_block_size_changes_no_event(name, block_s):
    whole = lines(tables_of(name), block_s=1000)
    assert len(whole) > 3
    assert lines(tables_of(name), block_s=block_s) == whole


@pytest.mark.parametrize("fault", ["nan", "inf", "huge", "zero", "repeated", "backward", "gap"])
def test_a_stretch_of_bad_samples_leaves_no_detector_stuck(shared, fault):
    tables = load_tables(shared / "recordings/spcup2015/train01", end_s=200)
    tables["chest.acc"] = tables["wrist.acc"].copy()
    pipeline, events = Pipeline(), []
    pipeline.gestures.enable_builtin(BUILTIN_GESTURES)
    for start_s, end_s in ((0, 50), (50, 70), (70, 200)):
        part = {
            name: table[(table[:, 0] >= start_s) & (table[:, 0] < end_s)] for name, table in tables.items()
        }
        if start_s == 50 and fault == "gap":
            continue
        for table in part.values() if start_s == 50 else ():
            if fault in ("repeated", "backward"):
                table[:, 0] = 50 if fault == "repeated" else table[:, 0] - 40
            else:
                table[:: 1 if fault == "zero" else 3, 1:] = {
                    "nan": np.nan,
                    "inf": np.inf,
                    "huge": 9e11,
                    "zero": 0,
                }[fault]
        events += run_tables(part, pipeline, finish=False)
    json.dumps([event.payload() for event in events], allow_nan=False)
    clean = run_tables(tables, finish=False)
    assert of_type(events, "heart_rate")[-1].bpm == pytest.approx(of_type(clean, "heart_rate")[-1].bpm, abs=3)
    assert of_type(events, "steps")[-1].time_s > 190
    assert (pipeline.body.worn, pipeline.body.activity, pipeline.body.fallen) == (True, "walking", False)


def test_a_gap_of_a_month_is_crossed_quickly_and_leaves_nothing_known():
    time_s = np.concatenate([np.arange(0, 60, 0.04), [30 * 86400]])
    table = np.column_stack([time_s, np.random.default_rng(0).normal((0, 0, 1), 0.2, (len(time_s), 3))])
    pipeline, steps = Pipeline(), []
    step = pipeline.steps.step
    pipeline.steps.step = lambda: (steps.append(1), step())
    events = run_tables({"wrist.acc": table}, pipeline, block_s=1e9, finish=False)
    assert len(steps) < 45_000
    assert [event.worn for event in of_type(events, "worn")] == [True, None]


@cache
def modelled_tables():
    """Two devices through a switch from light to vibration and back, a gesture and a fall."""
    wearer, blocks = SimulatedWearer(seed=1), {}
    for scene, duration_s in (
        ("walk", 20),
        ("rest", 50),
        ("double_twist", 6),
        ("walk", 10),
        ("fall", 8),
        ("lie_still", 8),
    ):
        for block in (block for stretch in wearer.act(scene, duration_s) for block in stretch.blocks):
            blocks.setdefault(f"{block.placement}.{block.sensor}", []).append(
                np.column_stack([block.time_s, block.values])
            )
    return {name: np.vstack(rows) for name, rows in blocks.items()}


@settings(max_examples=6)
@given(block_s=st.floats(0.11, 70))
def test_block_size_changes_no_event_while_the_ppg_is_switched(block_s):
    whole = lines(modelled_tables(), block_s=1000)
    for wanted in ('"source": "ppg"', '"source": "scg"', '"double_twist"', '"suspected"'):
        assert any(wanted in line for line in whole)
    assert lines(modelled_tables(), block_s=block_s) == whole
