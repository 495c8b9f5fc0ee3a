import json

import pytest

from tests.support.pipelines import of_type, run_tables
from tests.support.wrists import TILTED, Script, busy, pipeline_of, sleeping, still, timed
from wearable2mqtt.algorithms.wear.options import WearOptions
from wearable2mqtt.algorithms.wear.thresholds import (
    DOFFED_MARGIN,
    G_SQUARED,
    LOW_BOUNDS,
    Thresholds,
    is_homogeneous,
)

DEFAULTS = Thresholds().levels()
NOISE = 0.002**2 * G_SQUARED


def taught(table, act, **options):
    pipeline = pipeline_of("wear", wear=WearOptions(**options))
    Script(pipeline, lambda body: act(pipeline, body))
    run_tables({"wrist.acc": table}, pipeline, finish=False)
    return pipeline


def charge(_, body):
    body.site("wrist").charging = True


def calibrate(pipeline, body):
    if body.now_s == 5:
        pipeline.wear.calibrate()


def test_one_knock_makes_a_window_inhomogeneous():
    window = still(10.24)
    assert is_homogeneous(window)
    window[40, 2] += 0.02
    assert not is_homogeneous(window)


@pytest.mark.parametrize("act", [charge, calibrate])
def test_the_doffed_threshold_is_learned_on_the_charger_or_on_command(act):
    pipeline = taught(timed(still(400)), act)
    assert pipeline.wear.learned()["wrist"]["doffed"] == pytest.approx(DOFFED_MARGIN * NOISE, rel=0.15)
    assert pipeline.body.worn is False


def test_calibrating_a_moving_device_learns_nothing():
    assert taught(timed(busy(200), still(200)), calibrate).wear.learned()["wrist"]["doffed"] is None


def test_learning_can_be_switched_off():
    assert taught(timed(busy(60), still(400)), charge, learn=False).wear.learned() == {"wrist": DEFAULTS}


def test_sleep_teaches_the_low_threshold_and_movement_the_high_level():
    pipeline = taught(timed(busy(100), sleeping(900)), lambda _, body: setattr(body, "sleep", "asleep"))
    learned = pipeline.wear.learned()["wrist"]
    assert learned["low"] < DEFAULTS["low"]
    assert learned["typical_high"] > DEFAULTS["typical_high"]


def test_one_bad_night_at_most_doubles_a_threshold_and_many_stop_at_its_bound():
    thresholds = Thresholds()
    for _ in range(11 * 60):
        thresholds.learn_asleep(1e6)
    assert thresholds.low < 2 * DEFAULTS["low"]
    for _ in range(10_000):
        thresholds.learn_asleep(1e6)
    assert thresholds.low == LOW_BOUNDS[1]


def test_thresholds_outlive_a_restart_until_they_are_reset():
    before, after = taught(timed(still(100)), calibrate), pipeline_of("wear")
    after.start_at(0)
    after.wear.restore(json.loads(json.dumps(before.wear.snapshot())), 86400)
    assert after.wear.learned() == before.wear.learned()
    run_tables({"wrist.acc": timed(still(5))}, after, finish=False)
    assert after.wear.learned() == before.wear.learned()
    after.wear.reset_learned()
    assert after.wear.learned() == {"wrist": DEFAULTS}


def test_a_calibrated_band_is_found_doffed_sooner():
    def doffed_s(act):
        pipeline = pipeline_of("wear")
        Script(pipeline, lambda body: act(pipeline, body))
        table = timed(still(100), busy(20), sleeping(400), busy(12), still(2400, TILTED))
        return of_type(run_tables({"wrist.acc": table}, pipeline), "worn", worn=False)[-1].decided_s

    assert 532 < doffed_s(calibrate) < 900 < doffed_s(lambda *_: None)
