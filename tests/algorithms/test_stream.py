import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.algorithms.stream import MAX_SAMPLES_AT_ONE_TIME, SampleClock, Stream


def uneven(seed, rate_hz, duration_s=90):
    rng = np.random.default_rng(seed)
    steps = rng.uniform(0, 2 / rate_hz, int(duration_s * rate_hz))
    steps[rng.integers(len(steps), size=3)] = rng.uniform(0.5, 4, 3)
    return steps.cumsum(), rng.normal(size=(len(steps), 3))


def views(time_s, values, ahead_s):
    """What a detector sees each second, when blocks reach `ahead_s` past the clock."""
    clock = SampleClock()
    stream, fed, seen = Stream("wrist", "acc", clock), 0, []
    for now_s in range(1, int(time_s[-1])):
        if not fed or time_s[fed - 1] <= now_s:
            stop = time_s.searchsorted(now_s + ahead_s, "right")
            stream.append(time_s[fed:stop], values[fed:stop])
            fed = stop
        clock.now_s = now_s
        windows = stream.recent(3), stream.grid(now_s - 70), stream.raw(now_s - 2)
        seen.append(
            [stream.last_second(), stream.latest_s, *(array.tobytes() for w in windows for array in w)]
        )
    return seen


@given(st.integers(0, 999), st.sampled_from([9, 25, 52, 200]), st.floats(0.1, 100))
def test_a_stream_shows_the_same_whatever_has_arrived_early(seed, rate_hz, ahead_s):
    assert views(*uneven(seed, rate_hz), ahead_s) == views(*uneven(seed, rate_hz), 0)


def test_the_grid_follows_a_slow_wave_and_stops_at_a_gap():
    time_s = np.concatenate([np.arange(0, 10, 0.013), np.arange(15, 17, 0.013)])
    stream = Stream("wrist", "acc", SampleClock(17))
    stream.append(time_s, np.sin(time_s)[:, None])
    window = stream.recent(12)
    assert window.time_s[0] == pytest.approx(15.04)
    assert window.values[:, 0] == pytest.approx(np.sin(window.time_s), abs=1e-3)


def test_unsound_rows_are_counted_and_dropped():
    stream = Stream("wrist", "acc", SampleClock(9))
    stream.append(np.array([1, 2, np.nan, 1.5, 3, 4]), np.array([[1], [2], [3], [4], [np.inf], [6.0]]))
    assert stream.raw(0).values.ravel().tolist() == [1, 2, 6]
    assert stream.rejected_samples == 3


def test_a_frozen_clock_does_not_fill_the_memory():
    stream = Stream("wrist", "acc", SampleClock(9))
    for _ in range(50):
        stream.append(np.full(10, 5.0), np.ones((10, 3)))
    assert stream.raw(0).size == MAX_SAMPLES_AT_ONE_TIME
