import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from wearable2mqtt.plugins.clock import ArrivalTimer, BeatTimer, DeviceClock, FrameTimer

START_S = 1.8e9


class Bench:
    """Frames of 50 samples, about one a second, arriving when the test says."""

    def __init__(self, rate_hz=50):
        self.now_s = self.real_s = START_S
        self.clock = DeviceClock(lambda: self.now_s, lambda: self.real_s)
        self.timer = FrameTimer(self.clock)
        self.timer.restart(rate_hz)
        self.times_s, self.lost = [], 0

    def frame(self, device_s, arrival_s, count=50):
        self.now_s = self.real_s = max(self.now_s, START_S + arrival_s)
        times_s, lost = self.timer.place(device_s, count)
        self.times_s += times_s
        self.lost += lost
        return self.times_s[-1] - START_S


@pytest.mark.parametrize("drift_ppm", [-500, -50, 0, 50, 500])
def test_hours_of_drift_and_jitter_stay_within_20_ms_with_even_spacing(drift_ppm):
    bench = Bench()
    delays_s = 0.01 + np.random.default_rng(1).exponential(0.03, 7200)
    delays_s[0] = 0.4
    errors_s = [bench.frame(6e8 + t * (1 + drift_ppm / 1e6), t + late) - t for t, late in enumerate(delays_s)]
    assert np.abs(np.array(errors_s[400:]) - 0.01).max() < 0.02
    assert np.abs(np.diff(bench.times_s) / 0.02 - 1).max() < 0.004
    assert bench.lost == 0


def test_a_backlog_after_a_stall_keeps_its_own_times():
    bench = Bench()
    errors_s = [bench.frame(t, 80 if 20 < t < 80 else t) - t for t in range(200)]
    assert np.abs(errors_s).max() < 0.07
    assert bench.lost == 0


@pytest.mark.parametrize("jump_s", [-6e8, -3600, -3, -1.5, 6, 3600, 6e8])
def test_a_clock_that_is_set_is_anchored_anew_and_loses_nothing(jump_s):
    bench = Bench()
    errors_s = [bench.frame(6e8 + t + (jump_s if t >= 50 else 0), t) - t for t in range(100)]
    assert np.abs(errors_s).max() < 0.01
    assert bench.lost == 0


def test_a_clock_that_stood_still_for_a_while_is_caught_up_with():
    bench = Bench()
    errors_s = [bench.frame(t, t + (20 if t >= 50 else 0)) - t for t in range(100)]
    assert errors_s[57:] == pytest.approx([20] * 43, abs=0.02)


def test_after_a_reconnection_lateness_counts_at_once():
    bench = Bench()
    bench.frame(10, 0)
    bench.clock.note_break()
    bench.timer.restart(50)
    assert bench.frame(20, 500) == 500


def test_a_device_that_plays_a_hundred_times_too_fast_is_followed():
    bench = Bench()
    for t in range(3000):
        bench.real_s += 0.01
        bench.now_s += 0.01
        last_s = bench.timer.place(t, 50).time_s[-1]
        if last_s > bench.now_s + 5:
            bench.now_s = last_s
    assert last_s - START_S == pytest.approx(2999, abs=0.1)


def test_missing_frames_are_counted_and_repeats_are_dropped():
    bench = Bench(rate_hz=52)
    for t in [*range(30), 29, *range(32, 40), *range(100, 110)]:
        bench.frame(t, t)
    assert bench.lost == (2 + 60) * 50
    assert len(bench.times_s) == 48 * 50


def test_a_rate_far_from_its_label_is_learned():
    bench = Bench(rate_hz=135)
    for t in range(10):
        bench.frame(t, t, count=55)
    lost_while_learning = bench.lost
    for t in range(10, 50):
        bench.frame(t, t, count=55)
    assert bench.lost == lost_while_learning
    assert np.diff(bench.times_s[-2000:]) == pytest.approx(1 / 55, rel=0.001)


steps_s = st.one_of(st.floats(-5, 5), st.floats(-1e10, 1e10))


@given(st.lists(st.tuples(steps_s, st.floats(0, 3), st.integers(1, 130)), min_size=1, max_size=60))
@example([(0.0, 0.0, 1), (1e-5, 0.0, 43)])
def test_whatever_the_stamps_time_only_rises_and_cannot_run_away(frames):
    bench, device_s, arrival_s, covered_s = Bench(), 0.0, 0.0, 0.0
    for step_s, wait_s, count in frames:
        device_s, arrival_s = device_s + step_s, arrival_s + wait_s
        covered_s += count * bench.timer.period_s + 4
        assert bench.frame(device_s, arrival_s, count) <= arrival_s + covered_s
    assert (np.diff(bench.times_s) > 0).all()


@pytest.mark.parametrize("true_hz", [10, 196, 200, 204])
def test_bunched_samples_without_stamps_are_spread_at_their_real_rate(true_hz):
    now_s, times_s = 0.0, []
    timer = ArrivalTimer(lambda: now_s, 200)
    taken_s = np.arange(60 * true_hz) / true_hz
    for sample_s in taken_s:
        now_s = np.ceil(sample_s / 0.045) * 0.045
        times_s += timer.place(1).time_s
    settled = slice(20 * true_hz, None)
    assert np.abs(times_s - taken_s)[settled].max() < 0.04
    assert np.abs(np.diff(times_s)[settled] * true_hz - 1).max() < 0.02


def test_a_silence_without_stamps_is_a_gap_and_counts_as_lost():
    now_s, lost = 0.0, 0
    timer = ArrivalTimer(lambda: now_s, 50)
    for index in [*range(500), *range(650, 700)]:
        now_s = index / 50
        timed = timer.place(1)
        lost += timed.lost_samples
        assert timed.time_s == pytest.approx([now_s])
    assert lost == 150


def test_beats_are_chained_by_their_intervals_until_some_are_missing():
    now_s = 100.0
    timer = BeatTimer(lambda: now_s)
    assert timer.place([800]) == [100.0]
    now_s = 101.9
    assert timer.place([810, 790]) == pytest.approx([100.81, 101.6])
    now_s = 110.0
    assert timer.place([500, 500]) == [109.5, 110.0]


@pytest.mark.parametrize("turn_s", [2, 10, 30])
def test_streams_that_come_in_turns_keep_one_clock(turn_s):
    bench = Bench()
    other, other_s = FrameTimer(bench.clock), []
    other.restart(50)
    bench.frame(0, 0)
    for start in range(1, 200, turn_s):
        for t in range(start, start + turn_s):
            bench.frame(t, t)
        for t in range(start, start + turn_s):
            other_s += other.place(t, 50).time_s
    assert np.diff(bench.times_s) == pytest.approx(0.02, abs=1e-4)
    assert np.abs(np.subtract(other_s, bench.times_s[50:])).max() < 0.001
