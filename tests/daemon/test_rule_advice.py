import pytest

from lab.rigs.daemons import write_settings
from wearable2mqtt.daemon.settings.advice import doubts
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.errors import InputError

WEARERS = {"me": {"sos_gesture": "shake", "devices": [{"plugin": "simulated"}]}}


def publish(topic):
    return [{"plugin": "mqtt", "topic": topic}]


def loaded(folder, rule, **more):
    rules = [{"when": {"gesture": "double_twist"}, "do": publish("lamp")} | rule]
    return load_settings(write_settings(folder, "mqtt://127.0.0.1:1", wearers=WEARERS, rules=rules, **more))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"do": publish("z/{nonsense}")}, "{nonsense} is unknown"),
        ({"do": [{"plugin": "webhook", "url": "http://127.0.0.1/{stepz}"}]}, "did you mean 'steps'"),
        ({"when": {"time": "7:00"}, "do": publish("z/{confidence}")}, "{confidence} is unknown"),
        ({"do": publish("z/{room}/set")}, "room, which is never known"),
        ({"if": {"state": {"room": "lounge"}}}, "room, which is never known"),
        ({"if": {"state": {"heart_rate": "> 100"}}}, "`heart_rate` is never '> 100'"),
        ({"if": {"state": {"worn": False}}}, "needs `while_doffed: true`"),
        ({"when": {"sleep": "asleep"}, "if": {"state": {"sleep": "awake"}}}, "is never true"),
        ({"when": {"time": "sat 7:00"}, "if": {"time": "mon-fri"}}, "never lies within"),
        ({"when": {"sequence": ["Shake", "double_twist"]}}, "also the SOS gesture of me"),
    ],
)
def test_check_warns(tmp_path, rule, words):
    (doubt,) = doubts(loaded(tmp_path, rule))
    assert doubt.startswith("rule 1: ")
    assert words in doubt


@pytest.mark.parametrize(
    "rule",
    [
        {
            "do": publish("z/{room}/{steps}/{name}/{{template}}"),
            "if": {"state": {"room": "a", "steps": [0, None]}},
        },
        {"when": {"dial": "double_twist"}, "do": publish("{value}/{fraction}")},
        {"when": {"event": "sleep_summary"}, "do": publish("{title}/{message}/{total_sleep_min}")},
        {"when": {"time": "23:00"}, "if": {"time": "22:00-06:00"}},
    ],
)
def test_a_sound_rule_gets_no_warning(tmp_path, rule):
    assert list(doubts(loaded(tmp_path, rule, satellites={"enabled": True}))) == []


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"when": {"time": "24:30"}}, "is not a time"),
        ({"when": {"gesture": "shake", "for": "1 min"}}, "goes with a state"),
        ({"when": {"household": "asleep", "wearer": "me"}}, "the household is everyone"),
        ({"when": {"state": {"nite": "up"}}}, "did you mean 'night'"),
        ({"if": {"wearers": {"mee": {"sleep": "asleep"}}}}, "did you mean 'me'"),
        ({"if": {"wearers": {"me": {"sleep": "dozing"}}}}, "it is never 'dozing'"),
        ({"do": [{"cancel": "nothing"}]}, "no rule named 'nothing'"),
        ({"do": [{"delay": "5 min"}]}, "needs an action"),
        ({"do": [{"delay": "soon"}, "buzz"]}, "is not a duration"),
        ({"do": [{"buzz": "1 h"}]}, "10"),
        ({"do": [publish("lamp")[0] | {"delay": "1 s"}]}, "an entry of its own"),
        ({"do": [{"plugin": "mqtt", "topik": "a"}]}, "did you mean 'topic'"),
    ],
)
def test_a_rule_that_cannot_run_is_refused_with_its_cause(tmp_path, rule, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, rule)
