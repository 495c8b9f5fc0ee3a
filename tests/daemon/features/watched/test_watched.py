"""The share of being watched, and that whatever lowers it is told by its real cause."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.rigs.boards import TOPIC
from tests.support import falls
from tests.support.boards import modelled_fall, play, resting, told
from wearable2mqtt import Samples
from wearable2mqtt.daemon.features.watched.coverage import LEAD_IN_S, Coverage

WALK = falls.table(falls.walking(60))


def then(first, second):
    return np.vstack([first, second + np.array([first[-1, 0] + 0.02, 0, 0, 0])])


def gaps(house):
    return house.broker.on("wearable2mqtt/me/event/gap")


def test_a_steady_band_is_watched_all_the_time(house):
    play(house, WALK).until(59)
    assert (house.me.state["watched"] > 90, house.state["fault"], house.notices()) == (True, False, [])


def test_nobody_is_watched_for_falls_without_an_accelerometer(house):
    house.start(alerts={"notify": [{"plugin": "phone"}]}).wait(700)
    assert (house.state["watched"], house.state["fault"], house.notices()) == (None, False, [])


def slow(house):
    board = play(house, WALK)
    board.until(60)
    for second in range(60, 480):
        board.send({"time": second, "acc": [0, 0, 1 + second % 2 / 100]})
        house.wait(1)


def stuck(house, value=WALK[-1, 1:]):
    rows = resting(600)
    rows[:, 1:] = value
    play(house, then(WALK, rows)).until(540)
    assert "asleep" not in {event["state"] for event in house.broker.on("wearable2mqtt/me/event/sleep")}


def without_gravity(house):
    play(house, resting(400) * [1, 0.05, 0.05, 0.05]).until(380)


def patchy(house):
    table = resting(700)
    play(house, table[table[:, 0] % 4 < 2.5], packet_s=0.5).until(420)


def failing_detector(house):
    board = play(house, resting(400))
    house.me.pipeline.falls.step = lambda: 1 / 0
    board.until(380)


def no_broker(house):
    play(house, resting(400)).until(30)
    house.broker.set_connected(False)
    house.wait(330)


def heart_rate_alone(house):
    board = play(house, WALK)
    for second in range(60, 400, 2):
        board.until(second)
        board.send({"time": second, "hr": 60 + second % 7})


def trickle(house):
    table = resting(700)
    play(house, table[table[:, 0] % 60 < 0.2], alerts={"signal_lost": {"after": 80}}, packet_s=0.2).until(100)


@pytest.mark.parametrize(
    ("trouble", "kind", "words"),
    [
        (slow, "unwatched", "rate is too low: 1 samples a second"),
        (stuck, "signal_lost", "stuck at one value"),
        (lambda house: stuck(house, 0), "signal_lost", "stuck at one value"),
        (without_gravity, "unwatched", "its unit is wrong, or it leaves gravity out"),
        (patchy, "unwatched", "holes"),
        (failing_detector, "unwatched", "the fall detector is failing"),
        (no_broker, "signal_lost", "the MQTT broker"),
        (heart_rate_alone, "signal_lost", "no acceleration"),
        (trickle, "signal_lost", "only heard now and then"),
    ],
)
def test_under_half_is_a_fault_that_is_told_once_by_its_cause(house, trouble, kind, words):
    trouble(house)
    (notice,) = (notice for notice in house.received["first"] if notice["kind"] != "fault")
    assert (notice["kind"], house.me.state["fault"], house.me.state["watched"] < 50) == (kind, True, True)
    assert words in notice["cause"]


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize("trouble", [heart_rate_alone, without_gravity])
def test_a_restart_gives_no_false_all_clear(house, trouble, crash):
    trouble(house)
    house.restart(crash=crash)
    for second in range(400, 600, 2):
        house.broker.receive(TOPIC, f'{{"time": {second}, "hr": {60 + second % 7}}}')
        house.wait(2)
    assert "cleared" not in {stage for _, stage in house.notices()}
    assert house.state["fault"]


def test_it_clears_once_they_are_mostly_watched_again(house):
    play(house, then(resting(400) * [1, 0.05, 0.05, 0.05], falls.table(falls.walking(400)))).until(790)
    assert [notice["stage"] for notice in told(house, "unwatched") if "only" in notice["cause"]] == [
        "raised",
        "cleared",
    ]
    assert not house.state["fault"]


def test_a_band_on_its_charger_keeps_its_own_alert_and_timing(house):
    play(house, resting(900)).send({"charging": True})
    house.wait(700)
    assert (house.state["watched"], house.state["fault"], house.notices()) == (0, False, [])


@pytest.mark.parametrize("scale", [9.81, 1000])
def test_a_fall_in_the_wrong_unit_is_found(house, scale, caplog):
    table, impact_s = modelled_fall()
    board = play(house, table)
    board.scale = scale
    board.until(impact_s + 70)
    assert house.notices() == [("fall", "raised")]
    assert "set `acc_unit`" in caplog.text


@pytest.mark.parametrize("said_again", [False, True])
def test_a_walk_means_worn_whatever_was_said_of_charging(house, said_again):
    board = play(house, falls.table(falls.walking(30), falls.falling(), falls.resting(100)))
    for second in range(0, 100, 2):
        board.until(second)
        if said_again or not second:
            board.send({"charging": True})
    assert (house.notices(), house.state["worn"], house.state["steps"] > 20) == (
        [("fall", "raised")],
        True,
        True,
    )


def test_a_second_device_with_a_racing_clock_costs_only_its_own_samples(house):
    table, impact_s = modelled_fall()
    board = play(house, table)
    racing = {"plugin": "mqtt", "topic": "racing", "placement": "pocket", "optional": True}
    house.change(me={"devices": [board.entry, racing]})
    for second in range(1, round(impact_s) + 70):
        board.until(second)
        board.send({"time": 2.0 * second, "rate": 25, "acc": [[0, second % 2 / 100, 1]] * 50}, "racing")
    assert (house.notices(), house.me.devices[0].lost_samples) == ([("fall", "raised")], 0)
    assert "runs fast" in house.hub.problems()[0]


@pytest.mark.parametrize(
    ("after", "is_told"),
    [(falls.resting(200), True), (falls.resting(200, falls.HANGING), False), (falls.walking(200), False)],
)
def test_a_short_gap_is_an_event_and_is_told_only_if_it_may_hide_a_fall(house, after, is_told):
    board = play(house, falls.table(falls.resting(40, falls.HANGING), after), by_radio=True)
    for board.out_of_range, until_s in ((False, 35), (True, 45), (False, 150)):
        board.until(until_s)
    assert [gap["duration_s"] for gap in gaps(house)] == [pytest.approx(10, abs=1.1)]
    assert ["kept still since" in notice["cause"] for notice in told(house, "unwatched")] == [True] * is_told


@pytest.mark.parametrize(
    ("crash", "down_s", "words"), [(False, 5, ""), (False, 200, "not running"), (True, 5, "crash")]
)
def test_a_long_restart_or_any_crash_is_told(house, crash, down_s, words):
    play(house, resting(400), by_radio=True).until(30)
    house.restart(crash=crash, down_s=down_s)
    house.wait(100)
    assert [words in notice["cause"] for notice in told(house, "unwatched")] == [True] * bool(words)


@given(st.permutations(range(12)), st.sampled_from([5, 25]))
def test_coverage_is_the_same_in_whatever_order_the_blocks_come(order, count):
    coverage = Coverage()
    for second in order:
        for time_s in np.split(second + np.arange(25) / 25, 25 // count):
            coverage.add(
                Samples("wrist", "acc", time_s, np.tile([0.0, 0, 1], (len(time_s), 1))), asleep=False
            )
    assert coverage.covered_s(0, 20) == pytest.approx(12 - LEAD_IN_S, abs=0.1)
