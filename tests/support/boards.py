"""A house with one wearer, whose board plays a table of samples to the real detectors."""

from datetime import datetime

import numpy as np

from lab.rigs.boards import Board, at_rest, staying_down
from lab.rigs.house import NOON_S
from tests.support import falls

NOTIFY = {"notify": [{"plugin": "phone"}]}
SET = "wearable2mqtt/me/set"


def modelled_fall(then_s=900):
    """A table, and the time of its impact."""
    return staying_down(falls.table(falls.walking(8), falls.falling(), falls.resting(5)), then_s)


def resting(duration_s):
    return at_rest(np.array([0.1, 0.3, 0.95]), 0, duration_s)


def play(house, table, me=None, alerts=None, device=None, **board):
    board = Board(house, table, **{"packet_s": 1} | board)
    devices = [board.entry | (device or {})]
    house.start(me={"devices": devices} | (me or {}), alerts=NOTIFY | (alerts or {}), detectors=True)
    house.wait(0.01)  # Nothing is kept for a session that has yet to begin.
    board.start()
    board.until = lambda time_s: house.wait(time_s - board.now_s)
    house.on_close.append(board.stop)
    return board


def told(house, kind):
    return [notice for notice in house.received.get("first", []) if notice["kind"] == kind]


def time_s(notice):
    """Since the house's start."""
    return datetime.fromisoformat(notice["time"]).timestamp() - NOON_S
