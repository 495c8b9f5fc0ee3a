"""Recorded falls, and calls for help, through the real daemon with one or two faults at random moments."""

import contextlib
import itertools
import json
import random
import sqlite3
from datetime import datetime
from typing import NamedTuple

from lab.datasets import recordings_for_testing
from lab.rigs.boards import TOPIC, Board, at_rest, staying_down
from lab.rigs.house import NOON_S
from lab.rigs.notices import tells
from wearable2mqtt import Samples, detect

WRIST_SETS = ("umafall", "weda_fall", "fallalld")
PHONES = ("first", "second")
SET = "wearable2mqtt/me/set"
PATIENCE_S = 400
"""After the last fault has ended."""
TIME_WITHIN_S = 3.0


class Outcome(NamedTuple):
    seed: int
    happening: str
    faults: tuple
    result: str
    """`alerted`; `told unwatched`, which counts only where something never arrived; or `lost`."""


def alerts_undisturbed(trial):
    """Only such a fall can show what a fault costs."""
    table, impact_s = staying_down(trial, 100)
    events = detect([Samples("wrist", "acc", table[:, 0], table[:, 1:])])
    confirmed = [event for event in events if (event.type, event.kind) == ("fall", "confirmed")]
    return any(abs(each.time_s - impact_s) < 1 and each.decided_s < impact_s + 90 for each in confirmed)


def recorded_falls(recordings, count):
    trials = [each for each in recordings_for_testing(recordings, *WRIST_SETS) if each.truth["falls"]]
    random.Random(0).shuffle(trials)
    tables = (each.table("wrist.acc") for each in trials if "wrist.acc" in each.streams)
    return list(itertools.islice(filter(alerts_undisturbed, tables), count))


class Trial:
    """Each fault is a method that yields while it lasts."""

    FAULTS = (
        "restart", "crash", "reload", "frozen_broker", "broker_restart", "forgetful_broker", "held_up",
        "out_of_range", "stalled_daemon", "flood", "failing_channels", "spoilt_record",
    )  # fmt: skip

    def __init__(self, house, seed, falls, faults=None):
        self._house, self._seed, self._random = house, seed, (rng := random.Random(seed))
        self.happening = rng.choice(["fall", "fall", "fall", "press", "command"])
        self._table, self._at_s = staying_down(rng.choice(falls), 1200)
        if self.happening != "fall":
            self._table = at_rest(self._table[0, 1:], 0, 1200)
        clock_s = rng.choice([0.0, NOON_S])
        self._board = Board(house, self._table, rng.random() < 0.3, rng.choice([0.2, 0.5, 1, 1]), clock_s)
        self.faults = faults or tuple(rng.sample(self.FAULTS, rng.choice([1, 2])))
        self._down = 0

    def run(self):
        house, board, rng = self._house, self._board, self._random
        notify = [{"plugin": "phone", "owner": owner} for owner in PHONES]
        house.start(me={"devices": [board.entry]}, alerts={"notify": notify}, detectors=True)
        began_wall_s, house.connects_in_s = house.clock.wall_s(), rng.uniform(1, 8)
        board.start()
        moments = [(self._at_s, self._happen)]
        for name in self.faults:
            fault = getattr(self, f"_{name}")()
            start_s = self._at_s + rng.choice([rng.uniform(-12, 8), rng.uniform(-2, 6), rng.uniform(-2, 60)])
            lasts_s = rng.choice(
                [rng.uniform(0.5, 10)] * 5 + [rng.uniform(10, 70)] * 4 + [rng.uniform(70, 570)]
            )
            moments += [
                (at_s, lambda fault=fault: next(fault, None)) for at_s in (start_s, start_s + lasts_s)
            ]
        for at_s, act in sorted(moments, key=lambda moment: moment[0]):
            house.wait(max(at_s - board.now_s, 0))
            act()
        for _ in range(PATIENCE_S // 5):
            house.wait(5)
            if (result := self._result(began_wall_s + self._happened_s)) != "lost":
                break
        board.stop()
        return Outcome(self._seed, self.happening, self.faults, result)

    def _happen(self):
        # A stall holds up this rig too, so a call may be made later than was planned.
        self._happened_s = self._at_s if self.happening == "fall" else self._board.now_s
        if self.happening == "press":
            self._board.press(**self._random.choice([{}, {"battery": 101}, {"what": 1}, {"acc": [None]}]))
        elif self.happening == "command":
            self._board.send({"sos": True}, SET)

    def _result(self, wall_s):
        house, kind = self._house, "fall" if self.happening == "fall" else "sos"
        on_broker = [
            json.loads(each.payload) for each in house.broker.sent if each.topic.endswith("event/alert")
        ]
        channels = [on_broker, *(house.received.get(owner, []) for owner in PHONES)]

        def is_the_alert(notice):
            error_s = datetime.fromisoformat(notice["time"]).timestamp() - wall_s
            timed = abs(error_s) < TIME_WITHIN_S or (kind == "sos" and error_s > 0 and self._untimed(notice))
            return notice["open"] and timed and tells(notice, kind, notice["time"])

        def says_unwatched(notice):
            lost_call = notice["kind"] == "fault" and "call for help" in notice["cause"]
            return notice["open"] and (notice["kind"] in ("unwatched", "signal_lost") or lost_call)

        if all(any(map(is_the_alert, notices)) for notices in channels) and house.me.state[kind]:
            return "alerted"
        near_s = (-10, 6) if kind == "fall" else (-0.01, 0.01)
        never_arrived = any(
            near_s[0] <= each - self._happened_s <= near_s[1] for each in self._board.never_arrived_s()
        )
        if never_arrived and all(any(map(says_unwatched, notices)) for notices in channels):
            return "told unwatched"
        return "lost"

    def _untimed(self, notice):
        """A command has no time of its own, so one that its sender held up cannot be dated."""
        senders = {"held_up", "out_of_range", "broker_restart", "forgetful_broker"}
        by_sender = self.happening == "command" and senders & set(self.faults)
        return "held up" in notice["cause"] or by_sender

    def _stopped(self, stop, meanwhile=lambda: None):
        if not self._down:
            stop()
            self._answer_too_early()
        self._down += 1
        meanwhile()
        yield
        self._down -= 1
        if not self._down:
            self._house.start(**self._house.settings)

    def _answer_too_early(self):
        if self._board.now_s < self._at_s:
            self._house.broker.receive(SET, '{"acknowledge": true, "cancel_fall": true, "snooze": "1 h"}')

    def _restart(self):
        return self._stopped(self._house.stop)

    def _crash(self):
        return self._stopped(self._house.crash)

    def _spoilt_record(self):
        def spoil():
            with contextlib.closing(sqlite3.connect(self._house.hub.store.path)) as connection, connection:
                query = "SELECT * FROM current WHERE collection != 'detectors'"
                collection, key, text = self._random.choice(connection.execute(query).fetchall())
                spoilt = self._random.choice([text[:-3], text.replace('":', 'x":', 1), "7"])
                connection.execute("REPLACE INTO current VALUES (?, ?, ?)", (collection, key, spoilt))

        return self._stopped(self._house.stop, spoil)

    def _reload(self):
        for change in ({"name": "Mother"}, {"age": 80}):
            if not self._down:
                self._house.change(me=self._house.settings["me"] | change)
            yield

    def _frozen_broker(self):
        with self._house.broker.frozen(self._random):
            self._answer_too_early()
            yield

    def _broker_restart(self, forgets=False):
        self._house.broker.set_connected(False, forgets)
        yield
        self._house.broker.set_connected(True)

    def _forgetful_broker(self):
        return self._broker_restart(forgets=True)

    def _held_up(self):
        self._board.holding = True
        yield
        self._board.holding = False

    def _out_of_range(self):
        self._board.out_of_range = True
        yield
        self._board.out_of_range = False

    def _stalled_daemon(self):
        self._house.loop.stall(self._random.uniform(3, 50))
        yield

    def _flood(self):
        rubbish = json.dumps({f"key{number}": True for number in range(900)})
        for _ in range(100):
            self._house.broker.receive(SET, rubbish, qos=0)
            self._house.broker.receive(TOPIC, rubbish, qos=0)
        yield

    def _failing_channels(self):
        self._house.faults |= {
            owner: self._random.choice(["hangs", "refuses", "unreachable"]) for owner in PHONES
        }
        yield
        self._house.faults.clear()
