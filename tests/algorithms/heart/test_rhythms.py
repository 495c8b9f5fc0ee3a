"""The pulses that matter to a carer: very slow, very fast, irregular, and frozen."""

import numpy as np
import pytest

from lab.datasets import recordings_for_testing
from tests.support.pulses import HeartRun, acceleration, irregular_light, pulse, table, times


def fibrillation(bpm, duration_s=120):
    return (60 / bpm * np.random.default_rng(3).lognormal(-0.03, 0.24, bpm * duration_s // 60)).clip(0.25)


def early_beats(*pattern_s):
    return np.resize(pattern_s, 150) * np.random.default_rng(0).normal(1, 0.015, 150)


RHYTHMS = {
    "slow fibrillation": fibrillation(45),
    "fibrillation": fibrillation(90),
    "fast fibrillation": fibrillation(150),
    "every other beat early": early_beats(0.52, 1.08),
    "every third beat early": early_beats(0.8, 0.52, 1.08),
}


def assert_about(rates, intervals_s):
    bpm = 60 / np.mean(intervals_s)
    assert len(rates) > 25
    assert np.median([e.bpm for e in rates]) == pytest.approx(bpm, rel=0.06)
    assert max(abs(e.bpm / bpm - 1) for e in rates) < 0.25
    assert np.median([e.quality for e in rates]) <= 0.3


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_an_irregular_pulse_in_the_light_gives_its_mean_rate_at_a_low_quality(rhythm):
    light = irregular_light(RHYTHMS[rhythm])
    run = HeartRun({"wrist.ppg": light, "wrist.acc": acceleration(light[:, 0])})
    assert_about(run.rates(30), RHYTHMS[rhythm])
    assert all(run.seen.verdicts.values())
    assert None not in [bpm for time_s, bpm in run.seen.bpm.items() if time_s > 30]


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_so_do_a_straps_irregular_intervals(rhythm):
    intervals_s = RHYTHMS[rhythm]
    assert_about(
        HeartRun({"chest.rr": table(intervals_s.cumsum(), 1000 * intervals_s)}).rates(15), intervals_s
    )


@pytest.mark.parametrize("bpm", [22, 26, 230])
def test_an_extreme_pulse_in_the_light_is_read_as_it_is(bpm):
    time_s = times(80)
    run = HeartRun({"wrist.ppg": table(time_s, pulse(time_s, bpm)), "wrist.acc": acceleration(time_s)})
    assert len(run.rates(30)) > 15
    assert run.worst_error(bpm) < 4


@pytest.mark.parametrize("bpm", [22, 26, 32, 38])
def test_a_real_pulse_slowed_down_never_reads_as_a_normal_one(shared, bpm):
    recording = recordings_for_testing(shared / "recordings", "verity_rest")[0]
    light = recording.table("arm.ppg")
    start_s, end_s, true_bpm = np.transpose(recording.truth["heart_rate"])
    stretch = true_bpm.mean() / bpm
    light[:, 0] *= stretch
    run = HeartRun({"arm.ppg": light})
    assert len(run.rates()) > 50
    times_s, rates_bpm = np.transpose([(e.time_s, e.bpm) for e in run.rates()])
    expected_bpm = np.interp(times_s / stretch, (start_s + end_s) / 2, true_bpm) / stretch
    assert np.abs(rates_bpm - expected_bpm).max() < 8
    assert np.median(rates_bpm) == pytest.approx(bpm, abs=1.5)


@pytest.mark.parametrize(("bpm", "believed"), [(0, False), (18, True), (26, True), (245, True), (255, False)])
def test_a_devices_extreme_rate_is_passed_on_but_not_its_mark_for_none(bpm, believed):
    run = HeartRun({"chest.hr": table(np.arange(30.0), np.full(30, bpm))})
    assert {e.bpm for e in run.rates()} == ({bpm} if believed else set())


def test_very_slow_intervals_give_a_rate_without_a_gap():
    beats_s = np.arange(0, 90, 60 / 20)
    run = HeartRun({"chest.rr": table(beats_s, np.full(len(beats_s), 3000))})
    assert {e.bpm for e in run.rates()} == {20}
    assert run.longest_gap_s(10, 87) <= 3


def test_a_frozen_rate_ends_and_returns_with_the_first_change():
    time_s = np.arange(800.0)
    run = HeartRun({"chest.hr": table(time_s, np.where(time_s < 750, 72, 73))})
    assert run.rates(590, 600)
    assert not run.rates(603, 750)
    assert run.seen.bpm[620] is None
    assert run.rates(750, 755)


def test_a_paced_heart_is_not_frozen_while_its_intervals_differ():
    time_s = np.arange(700.0)
    tables = {"chest.hr": table(time_s, np.full(700, 60)), "chest.rr": table(time_s, 1000 + time_s % 3)}
    assert HeartRun(tables).longest_gap_s(2, 699) <= 2
