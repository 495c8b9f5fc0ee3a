"""One band: its accelerometer relieves its PPG."""

import numpy as np
import pytest

from tests.support.pulses import HeartRun, felt_pulse, noise, pulse, swing, table, times
from wearable2mqtt.algorithms.heart.limb.timing import Rhythm, timing


def band(time_s, bpm=70, felt=None, **run):
    felt = felt_pulse(time_s, bpm) if felt is None else felt
    return HeartRun({"wrist.ppg": table(time_s, pulse(time_s, bpm)), "wrist.acc": felt}, **run)


def dark_share(run, start_s, end_s):
    return np.mean([not run.seen.ppg_on[time_s] for time_s in range(start_s, end_s)])


@pytest.mark.parametrize(("rate_hz", "bpm"), [(25, 62), (52, 45), (200, 115)])
def test_a_still_wrist_relieves_its_ppg_but_for_ever_rarer_checks(rate_hz, bpm):
    run = band(times(330, rate_hz), bpm)
    checks_s = [time_s for time_s, _, reason in run.sensing if reason == "check"]
    assert len(checks_s) == 2
    assert 120 < checks_s[1] - checks_s[0] < 135
    assert dark_share(run, 70, 329) > 0.9
    assert run.longest_gap_s(8, 329) <= 4
    assert run.worst_error(bpm) < 3
    assert {e.source for e in run.rates(checks_s[1] + 20)} == {"scg"}


def test_movement_lights_the_ppg_within_a_second_and_rest_darkens_it_again():
    time_s = times(220)
    felt = felt_pulse(time_s, 70)
    felt[:, 1:] += swing(time_s, 110) * ((time_s > 80) & (time_s < 120))[:, None]
    run = band(time_s, felt=felt)
    assert (81, "ppg", "motion") in run.sensing
    assert dark_share(run, 81, 130) == 0
    assert dark_share(run, 180, 219) > 0.7
    assert run.longest_gap_s(8, 219) <= 10


@pytest.mark.parametrize("strength_g", [0.006, 0.02])
@pytest.mark.parametrize("new_bpm", [35, 52, 100, 140])
def test_a_jump_in_the_rate_even_to_half_or_double_brings_the_ppg_back(new_bpm, strength_g):
    time_s = times(190)
    bpm = np.where(time_s < 130, 70, new_bpm)
    run = band(time_s, bpm, felt_pulse(time_s, bpm, strength_g))
    assert dark_share(run, 122, 130) == 1
    assert run.worst_error(new_bpm, 150) < 4
    assert run.longest_gap_s(150, 189) <= 4


def test_a_pulse_that_ends_is_not_made_up():
    time_s, beating = times(200), times(200) < 130
    felt = np.where(beating[:, None], felt_pulse(time_s, 70), felt_pulse(time_s, 70, 0))
    light = table(time_s, np.where(beating, pulse(time_s, 70), noise(time_s)))
    run = HeartRun({"wrist.ppg": light, "wrist.acc": felt})
    assert run.rates(120, 130)[-1].source == "scg"
    assert not run.rates(142)


@pytest.mark.parametrize("tick_bpm", [0, 60, 84, 120])
def test_a_rhythm_that_is_not_the_pulse_never_speaks(tick_bpm):
    time_s = times(200)
    run = band(time_s, 70 + 2 * np.sin(time_s / 7), felt_pulse(time_s, tick_bpm or 70, 0.02 * bool(tick_bpm)))
    assert [mode for _, mode, _ in run.sensing] == ["ppg"]
    assert {e.source for e in run.rates()} == {"ppg"}


def test_a_machine_that_once_kept_the_pulses_time_is_found_out_at_the_next_check():
    time_s = times(200)
    run = band(time_s, np.interp(time_s, (60, 80), (70, 95)), felt_pulse(time_s, 70))
    assert dark_share(run, 60, 80) == 1
    assert dark_share(run, 120, 199) == 0
    assert run.worst_error(95, 120) < 2


def test_off_the_body_a_ticking_table_is_silent_even_in_what_passes_for_sleep():
    time_s = times(150)
    tables = {"wrist.ppg": table(time_s, noise(time_s)), "wrist.acc": felt_pulse(time_s, 120, 0.02)}
    assert not HeartRun(tables, lambda body: setattr(body, "sleep", "asleep")).rates()


def test_a_gyroscope_that_is_on_anyway_gives_what_the_accelerometer_cannot():
    time_s = times(120)
    tables = {"wrist.ppg": table(time_s, pulse(time_s, 70)), "wrist.acc": felt_pulse(time_s, 70, 0)}
    turning = felt_pulse(time_s, 70)[:, [0, 3, 1, 2]] * (1, 50, 50, 50)
    run = HeartRun(tables | {"wrist.gyro": turning})
    assert dark_share(run, 70, 119) > 0.7
    assert not run.pipeline.body.site("wrist").gyro_wanted_by


@pytest.mark.parametrize(
    ("rate_hz", "mode", "asks"), [(12.5, "auto", True), (25, "auto", False), (12.5, "spot", False)]
)
def test_a_slow_accelerometer_is_asked_for_more_from_rest_until_lasting_movement(rate_hz, mode, asks):
    time_s, asked = times(100, rate_hz), {}
    felt = felt_pulse(time_s, 70)
    felt[:, 1:] += swing(time_s) * (time_s > 50)[:, None]
    band(
        time_s,
        felt=felt,
        mode=mode,
        act=lambda body: asked.update({body.now_s: body.site("wrist").faster_acc}),
    )
    assert [asked[at_s] for at_s in (5, 30, 70, 90)] == [False, asks, asks, False]


def test_a_wrist_with_no_pulse_to_feel_is_left_alone_after_ten_minutes():
    time_s, asked = times(700, 12.5), {}
    felt = felt_pulse(time_s, 70, 0)
    band(time_s, felt=felt, act=lambda body: asked.update({body.now_s: body.site("wrist").faster_acc}))
    assert (asked[500], asked[690]) == (True, False)


def test_the_block_size_changes_no_reading():
    whole, pieces = ([e.payload() for e in band(times(80), block_s=size_s).rates()] for size_s in (300, 0.7))
    assert whole == pieces
    assert whole[-1]["source"] == "scg"


def test_noise_has_no_odds_in_its_favour_and_beats_are_counted_whole():
    random, rhythm = np.random.default_rng(0), Rhythm(0.03, 0.6)
    found = [timing(random.normal(-0.5, 1, 400), 100, 40, rhythm) for _ in range(200)]
    assert np.mean([np.exp(each.gain) for each in found]) == pytest.approx(1, abs=0.1)
    assert np.mean([each.beats.sum() for each in found]) == pytest.approx(10, abs=0.1)
