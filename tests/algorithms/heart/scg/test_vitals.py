import numpy as np
import pytest

from benchmarks.scg_model import pulseless, resting_chest, track
from wearable2mqtt.algorithms.heart.scg.beats import Beat
from wearable2mqtt.algorithms.heart.scg.breathing import breaths_per_min
from wearable2mqtt.algorithms.heart.scg.vitals import rmssd_ms
from wearable2mqtt.plugins.devices.simulated.heart import BREATHS_PER_MIN


def values(vitals):
    return vitals.ejection_time_ms, vitals.systole_diastole_ratio, vitals.rmssd_ms, vitals.breaths_per_min


def test_vitals_match_the_modelled_heart():
    table, beats = resting_chest(50)
    first, second = track({"chest": table}).vitals
    points_s, periods_s = [beat.points_s for beat in beats], np.array([beat.period_s for beat in beats])
    systoles_s = np.array([point["AC"] - point["MC"] for point in points_s])
    assert second.time_s - first.time_s == 30
    assert second.ejection_time_ms == pytest.approx(
        1000 * np.median([p["AC"] - p["AO"] for p in points_s]), abs=5
    )
    assert second.systole_diastole_ratio == pytest.approx(
        np.median(systoles_s / (periods_s - systoles_s)), abs=0.02
    )
    assert second.rmssd_ms == pytest.approx(1000 * np.sqrt(np.mean(np.diff(periods_s) ** 2)), rel=0.1)
    assert second.breaths_per_min == pytest.approx(BREATHS_PER_MIN, abs=0.5)


def test_vitals_are_withdrawn_once_when_stale():
    silence = pulseless("white noise", 70)
    silence[:, 0] += 20
    first, last = track({"chest": np.vstack((resting_chest(20, 100)[0], silence))}).vitals
    assert first.rmssd_ms is not None
    assert values(last) == (None,) * 4
    assert last.time_s < 55


def test_vitals_are_withdrawn_once_on_a_pause():
    tracker = track({"chest": resting_chest(20)[0]}).tracker
    tracker.pause()
    tracker.pause()
    assert [values(event) for event in tracker.body.emitted] == [(None,) * 4]


def test_a_premature_beat_does_not_count_in_the_rmssd():
    intervals_s = [1.0, 1.02] * 6 + [0.72, 1.28] + [1.0, 1.02] * 6
    beats = [Beat(t, None, {}, i) for t, i in zip(np.cumsum(intervals_s), intervals_s, strict=True)]
    assert rmssd_ms(beats) == pytest.approx(20)
    assert rmssd_ms(beats[:5]) is None


@pytest.mark.parametrize("per_min", [7, 12, 25, 40])
def test_breathing_is_found_along_any_axis_despite_drift(per_min):
    random, time_s = np.random.default_rng(per_min), np.arange(0, 45, 0.04)
    tilt = np.outer(
        0.003 * np.sin(2 * np.pi * per_min / 60 * time_s) + 0.0005 * time_s, random.normal(size=3)
    )
    assert breaths_per_min(tilt + random.normal(0, 0.001, tilt.shape), 70) == pytest.approx(per_min, abs=0.5)


@pytest.mark.parametrize("seed", range(10))
def test_noise_and_wandering_are_no_breathing(seed):
    noise = np.random.default_rng(seed).normal(0, 0.005, (45 * 25, 3))
    assert breaths_per_min(noise, 70) is None
    assert breaths_per_min(0.1 * noise.cumsum(axis=0), 70) is None
