import numpy as np
import pytest

from tests.support.pulses import HeartRun, felt_pulse, noise, pulse, table, times


def spots(duration_s, bpm=70, act=lambda body: None, limits=(None, None), mode="spot", **more):
    time_s = times(duration_s, 25)
    tables = {"wrist.ppg": table(time_s, pulse(time_s, bpm))} | more
    return HeartRun(tables, act, mode, limits=limits, spot_every_min=100 / 60)


def lit_s(run, start_s=1, end_s=np.inf):
    return sum(bool(on) for time_s, on in run.seen.ppg_on.items() if start_s <= time_s < end_s)


def test_the_ppg_is_lit_briefly_at_each_interval_and_the_rate_stands_in_between():
    run = spots(400)
    assert np.diff(run.switches_on_s()) == pytest.approx([113] * 3, abs=3)
    assert lit_s(run) < 4 * 16
    assert all(bpm == pytest.approx(70, abs=2) for time_s, bpm in run.seen.bpm.items() if time_s > 10)
    assert {(mode, reason) for _, mode, reason in run.sensing} == {("ppg", "spot"), ("off", "between_spots")}


@pytest.mark.parametrize(("limits", "bpm"), [((40, 120), 112), ((40, 120), 150), ((40, None), 43)])
def test_it_stays_lit_near_or_past_a_limit_and_rests_again_afterwards(limits, bpm):
    time_s = times(500, 25)
    run = spots(500, np.where((time_s > 50) & (time_s < 250), bpm, 70), limits=limits)
    assert run.longest_gap_s(125, 250) <= 2
    assert lit_s(run, 120, 360) == 240
    assert lit_s(run, 400) < 20


def test_near_a_limit_a_wrist_does_not_relieve_the_ppg_either():
    felt = {"wrist.acc": felt_pulse(times(120), 70)}
    assert lit_s(spots(120, mode="auto", limits=(None, 120), **felt)) < 70
    assert lit_s(spots(120, mode="auto", limits=(None, 75), **felt)) >= 117


def test_with_no_pulse_it_gives_up_tries_again_and_lets_the_rate_expire():
    time_s = times(420, 25)
    light = table(time_s, np.where(time_s < 50, pulse(time_s, 70), noise(time_s)))
    run = spots(420, **{"wrist.ppg": light})
    assert np.diff(run.switches_on_s())[1:] == pytest.approx([100, 140], abs=1)
    assert run.seen.bpm[200] == pytest.approx(70, abs=2)
    assert run.seen.bpm[220] is None


def test_a_reading_waits_up_to_a_minute_for_stillness():
    def moving_until(end_s):
        return lambda body: setattr(body.site("wrist"), "motion", "high" if body.now_s < end_s else "low")

    assert spots(200, act=moving_until(140)).switches_on_s()[1] == 140
    assert spots(200, act=moving_until(999)).switches_on_s()[1] == pytest.approx(172, abs=2)


def test_a_fall_lights_it_at_once():
    run = spots(90, act=lambda body: setattr(body, "fallen", body.now_s >= 50))
    assert run.switches_on_s() == [1, 50]
    assert run.longest_gap_s(58, 89) <= 2


@pytest.mark.parametrize("asker", ["wear", "gestures"])
def test_others_still_get_the_ppg_and_its_verdict(asker):
    def act(body):
        body.site("wrist").ppg_wanted_by = {asker} if 40 <= body.now_s < 70 else set()

    run = spots(150, act=act)
    assert lit_s(run, 30) == 30, "that look served as the next reading"
    assert run.seen.verdicts[max(run.seen.verdicts)]
    assert max(run.seen.verdicts) > 60


def test_a_rate_that_costs_nothing_leaves_it_dark_until_that_ends():
    time_s = np.arange(0.5, 200)
    run = spots(330, **{"chest.hr": table(time_s, 70 + time_s // 1 % 2)})
    assert lit_s(run, 20, 290) == 0
    assert {e.source for e in run.rates(290)} == {"ppg"}


def test_a_wrist_that_feels_the_pulse_fills_the_pauses():
    run = spots(330, **{"wrist.acc": felt_pulse(times(330), 70)})
    assert run.longest_gap_s(150, 329) <= 4
    assert lit_s(run, 150) < 30
