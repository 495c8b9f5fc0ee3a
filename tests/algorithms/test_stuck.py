import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import falls
from tests.support.pipelines import load_tables
from wearable2mqtt import Samples, detect
from wearable2mqtt.algorithms.stream import SampleClock, Stream
from wearable2mqtt.algorithms.stuck import JUDGED_AFTER_S, STUCK_AFTER_S


def frozen(value, duration_s, before=None):
    table = falls.table(
        falls.walking(30.1) if before is None else before, falls.resting(duration_s), falls.walking(5)
    )
    first = len(table) - round((duration_s + 5) * falls.RATE_HZ)
    table[first : -5 * falls.RATE_HZ, 1:] = table[first - 1, 1:] if value is None else value
    return table


def dropped_s(table, block_rows):
    stream = Stream("wrist", "acc", SampleClock())
    for first in range(0, len(table), block_rows):
        stream.append(table[first : first + block_rows, 0], table[first : first + block_rows, 1:])
    assert not stream.stuck
    return stream.rejected_samples / falls.RATE_HZ


@given(st.integers(5, 20_000))
def test_what_is_dropped_does_not_depend_on_the_blocks(block_rows):
    assert dropped_s(frozen(None, 150), block_rows) == pytest.approx(150 - STUCK_AFTER_S, abs=0.05)
    assert dropped_s(frozen(0, 20), block_rows) == pytest.approx(20 - JUDGED_AFTER_S, abs=0.05)


def test_a_sensor_that_came_to_rest_first_may_repeat_itself():
    assert dropped_s(frozen(None, 300, np.vstack([falls.walking(30), falls.resting(3)])), 1) == 0


@pytest.mark.parametrize("value", [None, 0])
def test_a_stuck_sensor_is_unknown_within_minutes_and_never_asleep(value):
    table = frozen(value, 3600)[: -5 * falls.RATE_HZ]
    pulse = Samples("chest2", "gyro", table[-1:, 0], np.zeros((1, 3)))  # So that time passes to the end.
    events = list(detect([Samples("wrist", "acc", table[:, 0], table[:, 1:]), pulse]))
    last_worn = [event for event in events if event.type == "worn"][-1]
    assert (last_worn.worn, last_worn.decided_s < 300) == (None, True)
    assert "asleep" not in {event.kind for event in events}


def test_a_coarse_sensors_real_night_loses_nothing(shared):
    table = load_tables(shared / "recordings/ichi14_sleep/p002")["wrist.acc"]
    assert dropped_s(table, 7500) == 0
