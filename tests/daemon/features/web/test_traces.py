import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.algorithms.heart.scg.events import HeartPhase
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.features.web.traces import WINDOW_S, traces_of

START_S = 1.8e9
pytestmark = pytest.mark.filterwarnings("error")


def body_with(time_s, **streams):
    pipeline = Pipeline(PipelineOptions())
    pipeline.detectors = {}
    for name, values in streams.items():
        pipeline.add(Samples(*name.split("_"), START_S + time_s, values))
    pipeline.body.clock.now_s = START_S + WINDOW_S
    for stream in pipeline.body.all_streams.values():
        stream.usable_from_s = -np.inf
    return pipeline.body


def test_a_marked_beat_lies_on_its_vibration():
    time_s = np.arange(0, WINDOW_S, 1 / 416)
    chest = np.tile([0.0, 1.0, 0.0], (len(time_s), 1))
    chest[:, 2] += 0.01 * np.exp(-(((time_s - 4) / 0.02) ** 2)) * np.cos(2 * np.pi * 25 * (time_s - 4))
    beats = [HeartPhase(time_s=START_S + at_s, diastole=START_S + at_s + 0.3) for at_s in (-2, 4)]
    pulse = traces_of(body_with(time_s, chest_acc=chest, wrist_ppg=chest), beats)["pulse"]
    [line] = pulse["lines"]
    assert (pulse["source"], pulse["beats"]) == ("scg", [[4, 4.3]])
    assert line.index(100) / (len(line) - 1) * WINDOW_S == pytest.approx(4, abs=0.01)


def test_a_gap_is_left_open_and_a_resting_sensor_is_flat():
    time_s = np.r_[np.arange(0, 3, 0.04), np.arange(6, 9.01, 0.04)]
    still = np.random.default_rng(0).normal([0, 0, 1], 0.002, (len(time_s), 3))
    traces = traces_of(body_with(time_s, wrist_acc=still), [])
    assert traces["pulse"] is None
    for line in traces["movement"]["lines"]:
        assert set(line[151:299]) == {None}
        assert max(map(abs, line[1:148] + line[301:-1])) <= 4


def test_the_pulse_shows_through_a_large_offset_and_drift():
    time_s = np.arange(0, 9.01, 1 / 55)
    light = 400_000 + 3000 * time_s - 500 * np.sin(2 * np.pi * time_s)
    [line] = traces_of(body_with(time_s, wrist_ppg=light[:, None]), [])["pulse"]["lines"]
    assert np.corrcoef(line[50:400], np.sin(2 * np.pi * np.arange(50, 400) / 50))[0, 1] > 0.99


def test_noise_is_not_drawn_as_a_pulse():
    time_s = np.arange(0, WINDOW_S, 0.01)
    noise = np.random.default_rng(0).normal(0, 0.002, (len(time_s), 3))
    body = body_with(time_s, chest_acc=noise, wrist_ppg=noise)
    body.site("wrist").worn = False
    assert traces_of(body, [])["pulse"] is None
    body.heart_rate_bpm = 60.0
    assert traces_of(body, [])["pulse"]["source"] == "scg"


@given(st.lists(st.floats(-5, 12), min_size=1, max_size=200), st.sampled_from([0, 1e-9, 1, 1e11]))
def test_any_samples_give_plain_bounded_numbers(times_s, size):
    values = size * np.random.default_rng(0).uniform(-1, 1, (len(times_s), 3))
    traces = traces_of(body_with(np.sort(times_s), chest_acc=values, wrist_ppg=values), [])
    json.dumps(traces, allow_nan=False)
    for trace in filter(None, (traces["movement"], traces["pulse"])):
        assert all(level is None or abs(level) <= 100 for line in trace["lines"] for level in line)
