from itertools import groupby

from hypothesis import given
from hypothesis import strategies as st

from wearable2mqtt.algorithms.activity.frames import CLASSES, RESTING, RISING, SINKING, WALKING
from wearable2mqtt.algorithms.activity.posture import PostureDecoder


def decoded(*spans):
    """Each span is a favoured class, its lead over resting, and a number of frames."""
    decoder = PostureDecoder()
    for favoured, lead, frames in spans:
        for _ in range(frames):
            decoder.take([0.0 if c == favoured else -lead if c == RESTING else -9.0 for c in CLASSES])
    return [judged for judged, _ in groupby(decoder.settle(0))]


REST = (RESTING, 0, 20)


def test_nobody_stands_up_twice_running():
    assert decoded(REST, (RISING, 5, 6), REST, (RISING, 1, 6), REST).count(RISING) == 1
    assert decoded(REST, (RISING, 5, 6), REST, (SINKING, 5, 6), REST, (RISING, 1, 6), REST).count(RISING) == 2


def test_a_missed_sitting_down_does_not_hide_a_clear_standing_up():
    assert decoded((WALKING, 5, 20), REST, (RISING, 5, 6), REST) == [WALKING, RESTING, RISING, RESTING]


def test_one_odd_frame_changes_nothing():
    assert decoded(REST, (RISING, 9, 1), REST, (WALKING, 9, 1), REST) == [RESTING]


@given(st.lists(st.tuples(st.lists(st.floats(-50, 50), min_size=4, max_size=4), st.integers(0, 8))))
def test_each_frame_is_settled_exactly_once(frames):
    decoder, settled = PostureDecoder(), ()
    for scores, lag in frames:
        decoder.take(scores)
        settled += decoder.settle(lag)
    assert len(settled + decoder.settle(0)) == len(frames)
