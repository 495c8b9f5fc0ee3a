import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.wrists import FLAT, TILTED, Script, busy, coarse, gap, pipeline_of, sleeping, still, timed
from wearable2mqtt.algorithms.body import PulseCheck


def verdicts(table, act=None, stream="wrist.acc", pipeline=None):
    pipeline = pipeline or pipeline_of("wear")
    if act:
        Script(pipeline, act)
    return [(e.worn, e.decided_s) for e in of_type(run_tables({stream: table}, pipeline), "worn")]


def states(*arguments, **options):
    return [worn for worn, _ in verdicts(*arguments, **options)]


@pytest.mark.parametrize("pose", [FLAT, TILTED])
@pytest.mark.parametrize("sensor", [lambda rows: rows, coarse], ids=["fine", "coarse"])
def test_a_band_put_down_is_doffed_within_three_minutes_and_worn_when_picked_up(pose, sensor):
    events = run_tables({"wrist.acc": timed(sensor(np.vstack((busy(300), still(300, pose), busy(30)))))})
    worn, doffed, _, worn_again = of_type(events, "worn")
    assert (worn.worn, doffed.worn, worn_again.worn) == (True, False, True)
    assert doffed.time_s == pytest.approx(300, abs=2)
    assert doffed.decided_s < 480
    assert 600 < worn_again.decided_s < 610
    assert [e.state for e in of_type(events, "motion")] == ["high", "low", "doffed", "high"]


def test_breathing_keeps_a_flat_band_worn_after_the_same_put_down():
    assert states(timed(busy(300), sleeping(900, FLAT))) == [True]


def test_a_cold_start_is_unknown_until_there_is_a_sign_of_life():
    assert states(timed(still(1800))) == []
    assert states(timed((still(1800, noise_g=0.0008) * 256).round() / 256)) == []
    assert states(timed(coarse(sleeping(600)))) == []
    assert states(timed(sleeping(200))) == [True]


def test_a_band_laid_on_its_side_from_bed_is_soon_doubted_and_later_doffed():
    found = verdicts(timed(sleeping(400), busy(12), still(2400, (0.8, 0.0, 0.6))))
    assert [worn for worn, _ in found] == [True, None, False]
    assert found[1][1] < 412 + 300


def test_a_coarse_sensor_that_never_moves_is_doffed_in_the_end():
    turn_in_bed = timed(coarse(busy(8)), coarse(still(9200, TILTED)))
    (_, _), (_, doubted_s), (worn, _) = verdicts(turn_in_bed)
    assert doubted_s > 90 * 60
    assert worn is False


def test_a_knock_on_the_table_does_not_put_a_band_on():
    assert states(timed(busy(300), still(200), busy(1), still(200))) == [True, False]


def test_a_phone_ringing_beside_a_band_does_not_put_it_on():
    ringing = still(20, TILTED, noise_g=0.045)
    assert states(timed(still(100, TILTED), ringing, still(100, TILTED))) == []
    assert states(timed(busy(300), still(200, TILTED), ringing, still(100, TILTED))) == [True, False]


def test_noise_in_single_samples_is_not_movement():
    assert states(timed(still(3600, noise_g=0.012, rate_hz=1 / 30), rate_hz=1 / 30)) == []


def test_one_gesture_is_enough_to_end_doffed_but_not_to_claim_worn():
    assert verdicts(timed(busy(300), still(200), busy(3), still(60)))[-1] == (None, 503)


def test_a_buzz_is_not_movement():
    def buzz(body):
        body.site("wrist").buzzing_s = (500.0, 510.0)

    assert states(timed(busy(300), still(200), busy(10), still(60)), buzz) == [True, False]


def test_stillness_after_a_fall_is_never_doffed():
    def fall(body):
        body.fallen = body.now_s > 302

    assert states(timed(busy(300), still(900)), fall) == [True]


@pytest.mark.parametrize(("sign", "value", "by_s"), [("charging", True, 101), ("skin_contact", False, 111)])
def test_the_device_itself_can_say_that_it_is_off(sign, value, by_s):
    def report(body):
        setattr(body.site("wrist"), sign, value if 100 <= body.now_s < 150 else None)

    found = verdicts(timed(busy(200)), report)
    assert [worn for worn, _ in found] == [True, False, True]
    assert found[1][1] <= by_s


class Ppg:
    """Answers a request for the PPG as the heart detector does."""

    def __init__(self, pulse):
        self.pulse, self.on_s = pulse, []

    def __call__(self, body):
        site = body.site("wrist")
        site.sensors.add("ppg")
        if site.ppg_wanted_by:
            self.on_s.append(body.now_s)
            if body.now_s - 8 in self.on_s and (found := self.pulse(body.now_s)) is not None:
                site.pulse = PulseCheck(body.now_s, found)


def test_a_pulse_is_looked_for_briefly_before_saying_doffed():
    ppg = Ppg(lambda _: True)
    assert states(timed(busy(300), still(900)), ppg) == [True]
    assert 0 < len(ppg.on_s) < 30


@pytest.mark.parametrize("answer", [False, None], ids=["no pulse", "no answer"])
def test_a_probe_that_finds_nothing_ends_in_doffed(answer):
    (_, _), (worn, decided_s) = verdicts(timed(busy(300), still(300)), Ppg(lambda _: answer))
    assert worn is False
    assert decided_s < 480


def test_probes_go_on_while_doffed_and_can_undo_it():
    ppg = Ppg(lambda now_s: now_s > 1000)
    assert states(timed(busy(300), still(1200)), ppg) == [True, False, True]
    assert len(ppg.on_s) < 0.1 * 1200


def test_a_band_with_only_a_ppg_is_worn_or_unknown():
    def heart(body):
        body.site("wrist").pulse = PulseCheck(body.now_s, body.now_s < 100)

    light = np.column_stack((np.arange(0, 900, 0.1), np.ones(9000)))
    assert states(light, heart, "wrist.ppg") == [True, None]


def test_a_reported_heart_rate_means_worn_until_it_freezes():
    time_s = np.arange(1200.0)
    rates = np.column_stack((time_s, 60 + (time_s < 300) * (time_s % 3)))
    (first, _), (second, frozen_s) = verdicts(rates, stream="chest.hr")
    assert (first, second) == (True, None)
    assert frozen_s > 900


@pytest.mark.parametrize(("every", "earliest_s", "latest_s"), [(1, 625, 635), (750, 660, 730)])
def test_silence_is_unknown_after_a_wait_that_suits_the_rate(every, earliest_s, latest_s):
    found = verdicts(timed(busy(600), gap(600), busy(600))[::every])
    assert [worn for worn, _ in found] == [True, None, True]
    assert earliest_s <= found[1][1] <= latest_s


def test_a_sleeper_is_worn_again_at_once_after_a_dropped_link():
    lying = coarse(sleeping(100))
    assert verdicts(timed(coarse(busy(8)), lying, gap(200), lying))[-1] == (True, 309)


def test_one_worn_device_is_enough_and_a_spare_cannot_say_doffed():
    spare = timed(busy(300), still(600))
    events = run_tables({"wrist.acc": timed(busy(700)), "pocket.acc": spare}, pipeline_of("wear"))
    assert [e.worn for e in of_type(events, "worn")] == [True, None]
    assert of_type(events, "motion", placement="pocket", state="doffed")


@pytest.mark.parametrize("pose", [TILTED, FLAT])
def test_a_restart_keeps_the_verdict_unless_the_device_has_moved(pose):
    before = pipeline_of("wear")
    run_tables({"wrist.acc": timed(coarse(busy(8)), coarse(sleeping(100)))}, before, finish=False)
    after = pipeline_of("wear")
    after.start_at(5000)
    after.wear.restore(json.loads(json.dumps(before.wear.snapshot(), allow_nan=False)), 60)
    found = states(timed(coarse(sleeping(100, pose)), start_s=5000), pipeline=after)
    assert found == ([True] if pose == TILTED else [])


def test_a_clipping_sensor_is_in_high_motion_though_it_reads_the_same():
    events = run_tables({"wrist.acc": timed(still(30, (0.0, 0.0, 2.0), noise_g=0))}, pipeline_of("wear"))
    assert [e.state for e in of_type(events, "motion")] == ["high"]


def test_relaxation_grows_with_calm_and_ends_with_sleep():
    def scores(noise_g):
        pipeline = pipeline_of("wear")
        Script(pipeline, lambda body: setattr(body, "sleep", "awake" if body.now_s < 850 else "asleep"))
        table = timed(busy(120), still(780, TILTED, breath_g=0.02, noise_g=noise_g))
        return [e.score for e in of_type(run_tables({"wrist.acc": table}, pipeline), "relaxation")]

    *calm, last = scores(0.002)
    assert (calm[0], last) == (0, None)
    assert calm == sorted(calm)
    assert calm[-1] >= 90 > scores(0.014)[-2] > 40


@settings(max_examples=6)
@given(block_s=st.floats(0.5, 400))
def test_block_size_changes_nothing(block_s):
    tables = {"wrist.acc": timed(busy(200), still(150), gap(50), sleeping(200), start_s=1.8e9)}
    assert run_tables(tables, pipeline_of("wear"), block_s) == run_tables(tables, pipeline_of("wear"))


def test_an_all_zero_sensor_is_never_worn():
    assert states(timed(np.zeros((5000, 3)))) == []


def test_a_real_night_is_worn_and_its_twenty_minutes_on_a_table_are_not(shared):
    table = load_tables(shared / "recordings/wear_bench/night")["wrist.acc"]
    found = verdicts(table)
    assert [worn for worn, _ in found] == [True, False, None, True]
    assert 33480 < found[1][1] < 33660
    for hour in (2, 3, 4, 5):
        assert states(table[table[:, 0] // 3600 == hour]) == [True]


def test_a_real_chest_with_one_live_axis_is_not_doffed(shared):
    table = load_tables(shared / "recordings/scg_autotempmatch/demo")["chest.acc"]
    assert False not in states(table, stream="chest.acc")


@pytest.mark.parametrize("name", ["c02_07", "c02_08", "c05_05", "c08_01", "c08_02", "c08_08"])
def test_a_real_wrist_resting_on_a_desk_is_not_doffed(shared, name):
    assert False not in states(load_tables(shared / "recordings/metamotion_gestures" / name)["wrist.acc"])
