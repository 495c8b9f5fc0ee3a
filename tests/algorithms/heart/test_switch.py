import json

import numpy as np
import pytest

from benchmarks.scg_model import FarSensor, resting_chest, walking_pair
from tests.support.pipelines import of_type
from tests.support.pulses import HeartRun, acceleration, noise, pulse, swing, table, times
from wearable2mqtt.algorithms.heart.duty import DutyCycle
from wearable2mqtt.algorithms.heart.scg.tracker import ScgTracker
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.errors import InputError

BPM = 70


def during(time_s, spans):
    return np.any([(time_s >= start_s) & (time_s < end_s) for start_s, end_s in spans], axis=0)


def band(duration_s, bpm=BPM):
    time_s = times(duration_s)
    return table(time_s, pulse(time_s, bpm))


def chest(duration_s, walks=((0, 0),), bpm=BPM):
    rows, _ = resting_chest(duration_s, 100, bpm)
    shaking = swing(rows[:, 0], 110) / 2 + np.random.default_rng(0).normal(0, 0.05, (len(rows), 3))
    rows[:, 1:] += shaking * during(rows[:, 0], walks)[:, None]
    return rows


def moving(spans, placements=("wrist", "chest"), lag_s=3):
    def act(body):
        for placement in placements:
            body.site(placement).motion = "high" if during(body.now_s - lag_s, spans) else "low"

    return act


def reported(duration_s, value, every_s=1.0):
    time_s = np.arange(0.5, duration_s, every_s)
    return table(time_s, np.broadcast_to(value, time_s.shape))


@pytest.fixture
def scg_calls_s(monkeypatch):
    calls_s, step = [], ScgTracker.step
    monkeypatch.setattr(ScgTracker, "step", lambda self: calls_s.append(self.body.now_s) or step(self))
    return calls_s


def test_rest_walk_rest_hands_over_without_a_long_gap_or_a_jump():
    walks = [(60, 100)]
    run = HeartRun({"wrist.ppg": band(160), "chest.acc": chest(160, walks)}, moving(walks))
    assert [mode for _, mode, _ in run.sensing] == ["ppg", "scg", "ppg", "scg"]
    assert run.sensing[2] == (61, "ppg", "motion")
    assert run.sensing[3][2] == "still"
    for start_s, end_s, source in ((30, 60, "scg"), (68, 100, "ppg"), (130, 160, "scg")):
        assert {e.source for e in run.rates(start_s, end_s)} == {source}
        assert run.seen.ppg_on[end_s - 5] == ({"wrist"} if source == "ppg" else set())
    assert run.longest_gap_s(8, 159) <= 10
    assert min(np.diff([e.time_s for e in run.rates()])) > 0
    assert max(np.diff([e.time_s for e in run.rates()])) <= 10
    assert run.worst_error(BPM) < 4
    assert None not in [bpm for time_s, bpm in run.seen.bpm.items() if time_s > 10]
    assert 0.4 < run.heart.ppg_on_share < 0.6


def test_a_device_that_starts_late_settles_from_its_first_sample_and_still_closes_the_gap():
    walks, light, usable_s = [(60, 90)], band(90), {}

    def act(body):
        moving(walks)(body)
        usable_s[body.now_s] = body.all_streams["wrist", "ppg"].usable_from_s

    run = HeartRun({"wrist.ppg": light[~during(light[:, 0], [(30, 65)])], "chest.acc": chest(90, walks)}, act)
    assert (usable_s[10], usable_s[50], usable_s[62], usable_s[70]) == (2, np.inf, np.inf, 67)
    assert run.longest_gap_s(8, 89) <= 10


def test_a_chest_sensor_alone_is_tried_from_the_first_second_and_never_rested(scg_calls_s):
    walks = [(0, 60)]
    run = HeartRun({"chest.acc": chest(80, walks)}, moving(walks, ["chest"]))
    assert scg_calls_s == list(range(1, 80))
    assert run.sensing == [(1, "scg", "no_ppg")]
    assert run.worst_error(BPM) < 4


def test_two_chest_sensors_relieve_the_ppg_even_in_a_walk():
    time_s = times(90)
    sway = np.column_stack(
        [np.convolve(noise(time_s, 0.4, seed), np.hanning(15) / 7, "same") for seed in range(3)]
    )
    pair, beats = walking_pair(acceleration(time_s, swing(time_s, 110) / 3 + sway), FarSensor())
    tables = {f"{placement}.acc": rows for placement, rows in pair.items()}
    run = HeartRun(tables | {"wrist.ppg": band(90, len(beats) * 60 / 90)}, moving([(-9, 90)]))
    assert {(e.source, e.placement) for e in run.rates(60)} == {("scg", "chest")}
    assert not run.seen.ppg_on[80]


def test_mode_scg_feels_the_wrist_while_awake_and_says_when_it_finds_nothing():
    assert HeartRun({"wrist.acc": chest(40)}, mode="scg").sensing[-1][1:] == ("scg", "selected")
    pulseless = HeartRun({"wrist.acc": acceleration(times(40))}, mode="scg")
    assert pulseless.sensing[-1][1:] == ("off", "no_inertial_pulse")


def test_a_chest_without_a_pulse_is_retried_ever_less_often_while_the_ppg_stays_on(scg_calls_s):
    run = HeartRun({"wrist.ppg": band(400), "chest.acc": acceleration(times(400, 100))})
    pauses_s = [gap_s for gap_s in np.diff(scg_calls_s) if gap_s > 1]
    assert pauses_s == [20, 40, 80, 160]
    assert run.sensing == [(1, "ppg", "no_inertial_pulse")]


def test_a_fidgeting_chest_does_not_flap_the_ppg():
    fidgets = [(start_s, start_s + 2) for start_s in range(40, 400, 30)]
    run = HeartRun({"wrist.ppg": band(400), "chest.acc": chest(400, fidgets)})
    assert 2 <= len(run.switches_on_s()) <= 6 < len(fidgets)
    assert run.longest_gap_s(8, 399) <= 10


def test_a_source_that_contradicts_the_leader_must_prove_itself_first():
    run = HeartRun({"wrist.ppg": band(60), "chest.hr": reported(60, 140)[20:]}, strap_first=True)
    assert run.worst_error(BPM, end_s=40) < 2
    assert {e.source for e in run.rates(45)} == {"device"}


def test_of_two_bands_the_still_one_measures_and_the_other_goes_dark():
    def act(body):
        body.site("wrist").motion, body.site("arm").motion = ("low", "high")[:: 1 if body.now_s < 60 else -1]

    run = HeartRun({"wrist.ppg": band(220), "arm.ppg": band(220)}, act)
    assert (run.seen.ppg_on[50], run.seen.ppg_on[210]) == ({"wrist"}, {"arm"})
    assert {e.placement for e in run.rates(20, 60)} == {"wrist"}
    assert {e.placement for e in run.rates(80)} == {"arm"}
    assert run.longest_gap_s(8, 219) <= 4


def test_the_other_band_takes_over_when_the_first_loses_the_pulse():
    time_s, first = times(100), band(100)
    first[:, 1] = np.where(time_s < 50, first[:, 1], noise(time_s))
    run = HeartRun({"wrist.ppg": first, "arm.ppg": band(100)})
    assert run.seen.ppg_on[45] == {"wrist"}
    assert {e.placement for e in run.rates(70)} == {"arm"}
    assert run.longest_gap_s(8, 99) <= 10


def asleep_from(start_s):
    def act(body):
        body.sleep = "asleep" if body.now_s >= start_s else "awake"

    return act


def test_a_wrist_with_no_ppg_to_vouch_for_it_is_felt_only_during_sleep(scg_calls_s):
    run = HeartRun({"wrist.acc": chest(120)}, asleep_from(40))
    assert scg_calls_s[0] == 40
    assert [mode for _, mode, _ in run.sensing] == ["off", "scg"]
    assert {(e.source, e.placement) for e in run.rates(90)} == {("scg", "wrist")}


@pytest.mark.parametrize(("rate_hz", "step_g", "most_s"), [(25, 1e-4, 0), (100, 1 / 64, 0), (50, 1e-4, 170)])
def test_a_pulseless_wrist_costs_little_of_an_hour(scg_calls_s, rate_hz, step_g, most_s):
    rows = acceleration(times(3600, rate_hz))
    rows[:, 1:] = (rows[:, 1:] / step_g).round() * step_g
    run = HeartRun({"wrist.acc": rows}, asleep_from(0))
    assert most_s / 2 <= len(scg_calls_s) <= most_s
    assert run.sensing == [(1, "off", "no_sensor")]


def test_doffing_ends_everything_at_once_and_a_probe_gives_a_verdict_but_no_rate():
    def act(body):
        body.worn = body.site("wrist").worn = None if body.now_s < 30 else False
        body.site("wrist").ppg_wanted_by = {"wear"} if 50 <= body.now_s < 70 else set()

    run = HeartRun({"wrist.ppg": band(80), "wrist.hr": reported(80, BPM), "chest.acc": chest(80)}, act)
    assert run.sensing[-1] == (30, "off", "doffed")
    assert run.rates(end_s=30)
    assert run.seen.bpm[30] is None
    assert [run.seen.ppg_on[time_s] for time_s in (40, 60, 75)] == [set(), {"wrist"}, set()]
    assert run.seen.verdicts[max(run.seen.verdicts)]
    assert max(run.seen.verdicts) > 60
    assert not run.rates(30)
    assert all(e.decided_s < 30 for e in of_type(run.events, "heart_phase"))


def test_one_doffed_device_leaves_the_other_measuring():
    def act(body):
        body.worn, body.site("chest").worn = True, body.now_s < 40

    run = HeartRun({"wrist.ppg": band(70), "chest.acc": chest(70)}, act)
    assert {e.source for e in run.rates(40)} == {"ppg"}
    assert run.longest_gap_s(8, 69) <= 10


@pytest.mark.parametrize(
    ("mode", "sources", "lit"), [("ppg", {"ppg"}, True), ("scg", {"scg"}, False), ("off", set(), False)]
)
def test_a_chosen_mode_holds(mode, sources, lit):
    run = HeartRun({"wrist.ppg": band(50), "chest.acc": chest(50)}, mode=mode)
    assert run.sensing == [(1, mode, "selected")]
    assert {e.source for e in run.rates()} == sources
    assert bool(of_type(run.events, "heart_phase")) == (mode == "scg")
    assert run.heart.ppg_on_share == lit


@pytest.mark.parametrize(("mode", "granted"), [("scg", True), ("off", False)])
def test_gestures_get_the_ppg_unless_the_mode_is_off(mode, granted):
    run = HeartRun(
        {"wrist.ppg": band(30)}, lambda body: body.site("wrist").ppg_wanted_by.add("gestures"), mode
    )
    assert bool(run.seen.ppg_on[20]) == granted
    assert not run.rates()


def test_the_mode_can_change_while_running_and_is_not_stored():
    run = HeartRun({"wrist.ppg": band(30)})
    run.heart.set_mode("off")
    (event,) = run.pipeline.advance(32)
    assert (event.mode, run.heart.mode, run.pipeline.body.heart_rate_bpm) == ("off", "off", None)
    assert not run.pipeline.body.site("wrist").ppg_on
    with pytest.raises(InputError, match="auto, ppg, scg, off"):
        run.heart.set_mode("loud")
    restored = Pipeline().heart
    assert restored.ppg_on_share is None
    restored.restore(json.loads(json.dumps(run.heart.snapshot())), 60)
    assert (restored.mode, restored.ppg_on_share) == ("auto", run.heart.ppg_on_share)


def test_the_share_forgets_after_a_day_and_ignores_silence():
    duty = DutyCycle()
    for hour, on in enumerate([True] * 6 + [None] * 6 + [False] * 6):
        duty.count_second(hour * 3600, on)
    assert duty.share == 0.5
    duty.count_second(31 * 3600, False)
    assert duty.share == 0
    later = DutyCycle()
    later.restore(duty.snapshot(), elapsed_s=3e6)
    assert later.share is None


@pytest.mark.parametrize("every_s", [1, 5, 60])
def test_a_devices_own_rate_is_passed_on_and_lasts_until_the_next(every_s):
    run = HeartRun({"wrist.hr": reported(300, 58, every_s), "waist.acc": acceleration(times(500, 1))})
    assert {(e.bpm, e.source) for e in run.rates()} == {(58, "device")}
    assert len(run.rates()) == pytest.approx(300 / max(every_s, 2), abs=1)
    assert all(run.seen.bpm[time_s] == 58 for time_s in range(70, 300))
    assert run.seen.bpm[450] is None
    assert run.sensing == [(1, "off", "device_rate")]


def test_a_device_without_a_pulse_or_without_skin_contact_is_not_believed():
    assert not HeartRun({"wrist.hr": reported(30, 0), "arm.rr": reported(30, 0)}).rates()

    def act(body):
        body.site("wrist").skin_contact = False

    assert not HeartRun({"wrist.hr": reported(30, 80)}, act).rates()


def test_beat_intervals_give_a_rate_in_spite_of_a_missed_beat():
    beats_s = np.delete(np.arange(0, 40, 0.8), 25)
    run = HeartRun({"chest.rr": table(beats_s[1:], 1000 * np.diff(beats_s))})
    assert {e.bpm for e in run.rates()} == {75}
    assert run.longest_gap_s(4, 39) <= 2


@pytest.mark.parametrize(
    ("placement", "strap_first", "source"),
    [("chest", True, "device"), ("chest", False, "ppg"), ("wrist", True, "ppg")],
)
def test_only_a_preferred_chest_strap_relieves_the_ppg(placement, strap_first, source):
    run = HeartRun({"wrist.ppg": band(70), f"{placement}.hr": reported(40, BPM)}, strap_first=strap_first)
    assert {e.source for e in run.rates(20, 40)} == {source}
    assert bool(run.seen.ppg_on[35]) == (source == "ppg")
    assert run.longest_gap_s(2, 69) <= 10
