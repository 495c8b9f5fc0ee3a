"""A fall is judged whenever its samples come, and whatever happens to the daemon meanwhile."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.rigs.campaign import Trial, recorded_falls
from lab.rigs.house import NOON_S
from tests.support import falls
from tests.support.boards import modelled_fall, play, time_s, told
from wearable2mqtt import Samples
from wearable2mqtt.daemon.features.late_falls.journal import Journal, decoded

TABLE, IMPACT_S = modelled_fall()


def assert_alerted_once(house):
    raised = [notice for notice in told(house, "fall") if notice["stage"] in ("raised", "again")]
    assert [time_s(notice) for notice in raised] == [pytest.approx(IMPACT_S, abs=1.5)]
    stages = [event["stage"] for event in house.broker.on("wearable2mqtt/me/event/fall")]
    assert stages in (["suspected", "confirmed"], ["confirmed"])


@pytest.mark.parametrize(("from_s", "late_s"), [(-2, 25), (-2, 40), (0.5, 40), (3, 100), (-2, 590)])
def test_samples_that_were_held_up_are_judged_and_timed_truly(house, from_s, late_s):
    board = play(house, TABLE, alerts={"signal_lost": "off"})
    for board.holding, until_s in ((False, from_s), (True, from_s + late_s), (False, max(late_s + 45, 90))):
        board.until(IMPACT_S + until_s)
    assert_alerted_once(house)
    assert (house.me.devices[0].lost_samples, house.broker.on("wearable2mqtt/me/event/gap")) == (0, [])


def test_samples_that_come_after_newer_ones_are_judged_too(house):
    board = play(house, TABLE)
    for board.holding, until_s in ((False, -4), (True, 20)):
        board.until(IMPACT_S + until_s)
    stored, board.holding = list(board.outbox), False
    board.outbox.clear()
    board.until(IMPACT_S + 300)
    board.outbox.extend(stored)
    house.wait(40)
    assert_alerted_once(house)


def test_a_late_fall_that_they_walked_off_raises_nothing(house):
    pieces = falls.walking(20), falls.falling(), falls.resting(10), falls.walking(120)
    board = play(house, falls.table(*pieces))
    for board.holding, until_s in ((False, 15), (True, 100), (False, 150)):
        board.until(until_s)
    assert [event["stage"] for event in house.broker.on("wearable2mqtt/me/event/fall")] == [
        "suspected",
        "recovered",
    ]
    assert house.notices() == []


@pytest.mark.parametrize("late_s", [10, 60])
def test_a_second_fall_that_comes_late_is_told_while_the_first_is_open(house, late_s):
    fall = falls.walking(8), falls.falling()
    board = play(
        house,
        falls.table(*fall, falls.resting(90), falls.resting(6, falls.HANGING), fall[1], falls.resting(200)),
    )
    for board.holding, until_s in ((False, 103), (True, 103 + late_s), (False, 190)):
        board.until(until_s)
    assert [notice["stage"] for notice in told(house, "fall")] == ["raised", "again"]


@pytest.mark.parametrize("after_s", [2, 4, 8])
@pytest.mark.parametrize("how", ["restart", "crash", "change"])
def test_an_impact_that_awaits_its_verdict_outlives_the_pipeline(house, how, after_s):
    board = play(house, TABLE, by_radio=True, packet_s=0.2)
    board.until(IMPACT_S + after_s)
    house.connects_in_s = 5
    if how == "change":
        house.change(me=house.settings["me"] | {"age": 80})
    else:
        house.restart(crash=how == "crash", down_s=3)
    board.until(IMPACT_S + 90)
    assert_alerted_once(house)
    assert not (house.folder / "data/impacts/me").read_bytes().strip(b"\0")


def test_a_cancelled_fall_does_not_come_back_after_a_crash(house):
    play(house, TABLE).until(IMPACT_S + 8)
    assert house.command(cancel_fall=True) == {"cancel_fall": True}
    house.wait(0.1)
    house.restart(crash=True)
    house.wait(120)
    assert told(house, "fall") == []


def shaking(duration_s):
    return falls.HANGING + 2 * np.sin(2 * np.pi * 4.5 * falls.seconds(duration_s)) * [0, 1, 0]


@pytest.mark.parametrize("delay", ["none", "held up", "restart", "restart, sender gone"])
def test_a_late_shake_calls_for_help_but_never_toggles_a_lamp(house, delay):
    still = falls.resting(20, falls.HANGING)
    table = falls.table(
        still, shaking(2), *[still] * (6 if delay != "restart, sender gone" else 0), still[:150]
    )
    board = play(house, table, me={"sos_gesture": "shake"}, packet_s=0.2)
    house.change(rules=[{"when": {"gesture": "shake"}, "do": [{"plugin": "phone", "owner": "lamp"}]}])
    board.until(15)
    board.holding = delay == "held up"
    house.restart(down_s=50) if delay.startswith("restart") else board.until(65)
    board.holding = False
    board.until(110)
    assert told(house, "sos")[0]["stage"] == "raised"
    assert len(house.received.get("lamp", [])) == (delay == "none")


@given(st.integers(0, 400), st.binary(min_size=1, max_size=4))
def test_a_damaged_journal_is_refused_and_a_sound_one_reads_back(at, noise):
    block = Samples("wrist", "acc", np.arange(10.0), np.arange(30.0).reshape(10, 3))
    whole = Journal(5.0, {"a": 1}, [2.0], [block]).encoded()
    damaged = whole[:at] + noise + whole[at + len(noise) :]
    if damaged.startswith(whole):
        assert decoded(damaged).blocks[0].values.tolist() == block.values.tolist()
    else:
        with pytest.raises(ValueError, match="checksum"):
            decoded(damaged)


@pytest.fixture(scope="module")
def recorded(shared):
    return recorded_falls(shared / "recordings", 6)


@pytest.mark.parametrize("seed", range(2 * len(Trial.FAULTS)))
def test_a_short_campaign_loses_nothing(house, recorded, seed):
    """Each fault alone, and then with the next."""
    faults = (Trial.FAULTS * 3)[seed : seed + 1 + seed // len(Trial.FAULTS)]
    assert Trial(house, seed, recorded, faults).run().result != "lost"


def test_a_backlog_that_is_the_first_thing_heard_is_timed_by_its_dates(house):
    table, impact_s = modelled_fall()
    board = play(house, table, clock_s=NOON_S)
    board.holding = True
    board.until(impact_s + 200)
    board.holding = False
    house.wait(90)
    assert time_s(told(house, "fall")[0]) == pytest.approx(impact_s, abs=3)


def test_samples_that_wait_behind_a_flood_outlive_a_restart(house):
    table, impact_s = modelled_fall()
    board = play(house, table)
    board.until(impact_s - 1)
    for _ in range(150):
        board.send({f"key{number}": True for number in range(900)})
    board.until(impact_s + 2.5)
    house.restart(down_s=20)
    house.wait(90)
    assert time_s(told(house, "fall")[0]) == pytest.approx(impact_s, abs=3)
