import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.pipelines import run_tables
from tests.support.wrists import busy, pipeline_of, timed
from wearable2mqtt.algorithms.sleep import actigraphy
from wearable2mqtt.algorithms.sleep.counts import CountFilter, activity_counts
from wearable2mqtt.algorithms.sleep.epochs import COUNTS, WEAR, WORN, Epoch
from wearable2mqtt.algorithms.sleep.options import SleepOptions
from wearable2mqtt.algorithms.sleep.scorers import scorer_named


def vector(shared, name, dtype=float):
    return np.loadtxt(shared / "vectors/actigraphy" / name, dtype, delimiter=",", skiprows=1)


def live_counts(rows, rate_hz):
    pipeline = pipeline_of("wear", "sleep", sleep=SleepOptions("sadeh"))
    run_tables({"wrist.acc": timed(rows, rows[-2:], rate_hz=rate_hz)}, pipeline)
    assert (pipeline.sleep.log.table[:, WEAR] == WORN).all()
    return pipeline.sleep.log.table[:, COUNTS]


@pytest.mark.parametrize(("rate_hz", "epoch_s"), [(30, 1), (100, 5)])
def test_counts_are_actilifes_own_offline_and_live(shared, rate_hz, epoch_s):
    raw, expected = vector(shared, f"raw_{rate_hz}hz.csv"), vector(shared, f"counts_{rate_hz}hz.csv")[:, 1:]
    assert activity_counts(raw, rate_hz, epoch_s).tolist() == expected.tolist()
    assert live_counts(raw, rate_hz).tolist() == expected[:, 1].reshape(-1, 30 // epoch_s).sum(1).tolist()


def test_counts_at_another_rate_come_close(shared):
    raw = vector(shared, "raw_100hz.csv")
    assert live_counts(raw[::2], 50).sum() == pytest.approx(live_counts(raw, 100).sum(), rel=0.1)


@given(cuts=st.lists(st.integers(0, 600), max_size=8), rate_hz=st.sampled_from([30, 100]))
def test_counts_do_not_depend_on_the_blocks(cuts, rate_hz):
    axis, counter = busy(48)[:, 0], CountFilter(rate_hz)
    in_blocks = np.concatenate([counter.push(block) for block in np.split(axis, sorted(cuts))])
    assert in_blocks.tolist() == CountFilter(rate_hz).push(axis).tolist()


@pytest.mark.parametrize(
    ("name", "age_years", "column"),
    [("sadeh", None, 2), ("cole_kripke", 12, 3), ("by_age", 25, 2), ("by_age", 26, 3), ("by_age", None, 3)],
)
def test_scores_are_actilifes_own(shared, name, age_years, column):
    minutes = vector(shared, "sleep_scores.csv", str)
    halves = [half for counts in minutes[:, 1].astype(int) for half in (counts // 2, counts - counts // 2)]
    table = np.array([Epoch(WORN, counts=half) for half in halves], np.int16)
    assert (
        scorer_named(name, age_years).hindsight(table)[::2].tolist() == (minutes[:, column] == "S").tolist()
    )


def test_the_angle_scorer_forgives_one_turn_but_not_several():
    turned = np.zeros(60, bool)
    turned[[20, 40, 41, 42]] = True
    asleep = actigraphy.angle(turned)
    assert asleep[20]
    assert not asleep[40:43].any()
