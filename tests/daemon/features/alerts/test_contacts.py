import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.carers import look_only_every, press, with_contacts
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.config.alerts import NOTICE_FIELDS
from wearable2mqtt.daemon.features.alerts.tokens import matches, token_for
from wearable2mqtt.daemon.settings.advice import doubts
from wearable2mqtt.errors import InputError

HOUR = 3600
LATER = {"escalate": [{"after": "10 min", "contacts": ["ben"]}]}
MUM = {"address": "1 Mill Lane", "phone": "01632 960001", "note": "key under the {pot}"}


def fall(house):
    house.happen(Fall, stage="confirmed", reason="a hard impact, and no walking since")


def battery(house, percent):
    house.loop.call_soon(lambda: house.me.devices[0].report(battery_percent=percent))
    house.wait(90)


def test_the_neighbour_gets_the_address_answers_and_is_asked_whether_all_is_well(house):
    with_contacts(house, LATER, MUM, anna={}, ben={})
    fall(house)
    house.wait(605)
    (notice,) = house.received["ben"]
    assert notice["message"] == (
        "Nobody has answered. Mum seems to have had a fall, Wed 10 Jun at 12:00. "
        "A hard impact, and no walking since. They have not moved since. Address: 1 Mill Lane. "
        "Phone: 01632 960001. Key under the {pot}. This repeats until someone answers."
    )
    assert notice.keys() - {"answers", "at_s"} == set(NOTICE_FIELDS)
    assert (notice["urgency"], [each["label"] for each in notice["answers"]]) == (
        "emergency",
        ["I am going", "False alarm"],
    )
    press(house, notice, "I am going")
    told = house.received["anna"][-1]
    assert (told["title"], told["urgency"], house.state["alert"]) == ("Ben is going: Mum", "quiet", None)
    house.wait(900)
    house.restart(crash=True)
    house.wait(880)
    assert house.notices("ben")[-1] == ("fall", "acknowledged")
    house.wait(30)
    assert (house.notices("ben")[-1], house.notices("anna")[-1]) == (
        ("fall", "follow_up"),
        ("fall", "acknowledged"),
    )
    press(house, house.received["ben"][-1], "All is well")
    assert house.received["anna"][-1]["message"].startswith("Ben says that all is well with Mum.")
    assert not house.hub.store.all("follow_ups")


def test_a_token_is_good_for_one_alert_and_one_contact_and_goes_nowhere_else(house):
    with_contacts(house, anna={}, ben={}).command(sos=True)
    house.wait(1)
    old, bens = house.received["anna"][0], house.received["ben"][0]
    tokens = [each["token"] for notice in (old, bens) for each in notice["answers"]]
    assert len(set(tokens)) == 4
    assert not any(token in f"{house.broker.on('wearable2mqtt/me/event/alert')}" for token in tokens)
    press(house, old, "False alarm")
    press(house, bens, "I am going")
    assert [each["title"] for each in house.received["ben"][1:]] == ["False alarm: Mum"]
    new_id = house.command(sos=True)["sos"]
    house.pressed += [
        *tokens,
        new_id,
        f"{new_id}.",
        f"{new_id}.{tokens[0].partition('.')[2]}",
        "\ud800" * 9999,
    ]
    house.wait(1900)
    assert house.state["sos"]
    assert ("sos", "follow_up") not in house.notices("anna") + house.notices("ben")


def test_an_answer_to_one_call_is_none_to_the_next_and_pressing_on_uses_little_quota(house, caplog):
    with_contacts(house, me=MUM, anna={})
    for _ in range(40):
        house.command(sos=True)
        house.wait(35)
    press(house, house.received["anna"][0], "False alarm")
    assert (house.state["sos"], len(house.received["anna"]) < 20) == (True, True)
    press(house, house.received["anna"][-1], "I am going")
    assert not house.state["sos"]
    assert ("SOS: Mum" in caplog.text, "Mill Lane" in caplog.text) == (True, False)


def test_a_dead_first_line_is_passed_and_told_to_the_next(house):
    with_contacts(house, LATER, anna={}, ben={"kinds": ["fall", "sos"]}).faults["anna"] = "unreachable"
    house.command(sos=True)
    house.wait(70)
    assert house.notices("ben") == [("sos", "escalated")]
    house.wait(70)
    assert house.notices("ben")[1:] == [("fault", "escalated")]


@given(st.text())
def test_no_other_text_matches_a_token(text):
    token = token_for("0123456789abcdef", "secret", "channel", "going")
    assert (len(token) <= 64, matches(token, token), matches(token + text, token)) == (True, True, not text)


def test_a_contact_hears_only_of_their_wearers_and_kinds(house):
    band = {"devices": [{"plugin": "band"}]}
    with_contacts(house, anna={"kinds": ["fall", "sos"]}, ben={})
    contacts = house.settings["alerts"]["contacts"]
    contacts["ben"]["wearers"] = ["dad"]
    house.change(wearers={"me": band, "dad": band})
    house.command(sos=True)
    battery(house, 5)
    house.command(house.hub.wearers["dad"], sos=True)
    house.wait(1)
    heard = {name: [(each["wearer"], each["kind"]) for each in house.received[name]] for name in contacts}
    assert heard == {"anna": [("me", "sos"), ("dad", "sos")], "ben": [("dad", "sos")]}
    house.command(drill=True)
    assert [house.received[name][-1]["wearer"] for name in contacts] == ["me", "dad"]


def test_quiet_hours_hold_everything_but_a_fall_or_an_sos(house):
    with_contacts(house, anna={"quiet": "11:00-13:00"})
    battery(house, 5)
    house.silent.add("wrist")
    house.wait(400)
    house.silent.clear()
    house.command(sos=True, acknowledge=True)
    house.restart()
    house.wait(1500)
    assert house.notices("anna") == [("sos", "raised"), ("sos", "acknowledged")]
    house.wait(1700)
    assert house.notices("anna")[2:] == [("signal_lost", "cleared"), ("battery_low", "raised")]
    assert {each["urgency"] for each in house.received["anna"][2:]} == {"quiet"}
    assert "answers" not in house.received["anna"][-1]


def test_reminders_slow_down(house, monkeypatch):
    look_only_every(monkeypatch, 10)
    with_contacts(house, anna={"kinds": ["sos"]}).command(sos=True)
    house.wait(6 * HOUR)
    pauses_s = [round(b["at_s"] - a["at_s"]) for a, b in itertools.pairwise(house.received["anna"])]
    assert pauses_s == sorted(pauses_s)
    assert (pauses_s[:4], pauses_s[-1]) == ([180] * 4, 3600)


def test_reminders_and_small_news_leave_quota_for_the_next_fall(house, monkeypatch):
    look_only_every(monkeypatch, 10)
    with_contacts(house, anna={"notify": [{"plugin": "mobile", "owner": "anna", "daily_quota": 10}]})
    house.command(sos=True)
    house.wait(2 * HOUR)
    house.restart(crash=True)
    house.wait(4 * HOUR)
    battery(house, 5)
    assert len(house.received["anna"]) == 8
    fall(house)
    assert house.notices("anna")[8:] == [("fall", "raised")]


def test_a_lost_signal_escalates_after_two_hours_until_someone_answers(house):
    with_contacts(house, LATER, MUM, anna={}, ben={})
    battery(house, 8)
    house.silent.add("wrist")
    house.wait(300 + 2 * HOUR - 20)
    lost = house.received["anna"][-1]
    assert (lost["kind"], lost["stage"], lost["urgency"], house.notices("ben")) == (
        "signal_lost",
        "raised",
        "high",
        [],
    )
    assert lost["cause"].endswith("(battery 8 %); most likely its battery is flat")
    house.wait(HOUR)
    assert house.notices("ben") == [("signal_lost", "escalated"), ("signal_lost", "reminder")]
    assert "1 Mill Lane" in house.received["ben"][0]["message"]
    press(house, house.received["ben"][0], "I am going")
    house.restart()
    house.wait(2 * HOUR)
    house.silent.clear()
    house.wait(600)
    assert [stage for _, stage in house.notices("ben")[2:]] == ["acknowledged", "follow_up", "cleared"]


def test_any_kind_can_be_made_to_escalate_and_any_not_to(house):
    kinds = {"battery_low": {"escalate_after": "1 h"}, "signal_lost": {"escalate_after": "never"}}
    with_contacts(house, LATER | kinds, anna={}, ben={})
    battery(house, 8)
    house.silent.add("wrist")
    house.wait(3 * HOUR)
    assert {kind for kind, _ in house.notices("ben")} == {"battery_low"}


@pytest.mark.parametrize(
    ("alerts", "anna", "words"),
    [
        ({"escalate": [{"after": 600, "contacts": ["ann"]}]}, {}, "no contact 'ann'; did you mean 'anna'"),
        ({"escalate": [{"after": 600, "contacts": ["anna"]}]}, {}, "nobody hears first"),
        ({"escalate": [{"after": 600}]}, {}, "name who is told"),
        ({}, {"kinds": ["falls"]}, "no kind 'falls'; did you mean 'fall'"),
        ({}, {"wearers": ["mum"]}, "no wearer 'mum'"),
        ({"daily": "25:00"}, {}, "a time of day"),
    ],
)
def test_a_slip_in_the_contacts_is_named(house, alerts, anna, words):
    with pytest.raises(InputError, match=words):
        with_contacts(house, alerts, anna=anna)


def test_check_warns_of_a_printed_topic_and_when_no_contact_hears_of_a_fall(house):
    with_contacts(house, anna={"kinds": ["sos"], "notify": ["ntfy://127.0.0.1:1/a-long-secret-topic"]})
    printed, unheard = doubts(house.hub.settings)
    assert ("from the manual" in printed, unheard) == (True, "no contact hears at once of me's fall alerts")
