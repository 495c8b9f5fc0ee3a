"""Recorded falls and calls for help in real time: the installed daemon, Mosquitto, SIGSTOP and kill -9.

Several wearers fall a second or two apart, so that one fault meets each at another moment.
"""

import contextlib
import json
import signal
import threading
import time
from datetime import datetime

from lab.rigs.boards import LEAD_IN_S, RATE_HZ, staying_down
from lab.rigs.daemons import DaemonProcess, Subscriber, wait_until, write_settings
from lab.rigs.mosquitto import Mosquitto
from lab.rigs.notices import tells

PACKET_ROWS = 10
IMPACT_AT_S, APART_S = 12.0, 1.5


def _signalled(daemon, how, lasts_s):
    daemon.stop(how)
    time.sleep(lasts_s)
    daemon.start()


def _frozen(process, lasts_s):
    process.send_signal(signal.SIGSTOP)
    time.sleep(lasts_s)
    process.send_signal(signal.SIGCONT)


def _starved(daemon, _, lasts_s):
    """Held to about 4 % of a core."""
    for _ in range(round(lasts_s / 0.5)):
        _frozen(daemon.process, 0.48)
        time.sleep(0.02)


def _frozen_broker(_, broker, lasts_s):
    with broker.frozen():
        time.sleep(lasts_s)


FAULTS = {
    "kill -9": lambda daemon, _, lasts_s: _signalled(daemon, signal.SIGKILL, lasts_s),
    "restart": lambda daemon, _, lasts_s: _signalled(daemon, signal.SIGTERM, lasts_s),
    "frozen broker": _frozen_broker,
    "frozen daemon": lambda daemon, _, lasts_s: _frozen(daemon.process, lasts_s),
    "starved daemon": _starved,
}


class LiveTrial:
    def __init__(self, folder, falls, stay_down_s=100):
        self._folder, self._stop = folder, threading.Event()
        self._tables, self._impacts_s = {}, {}
        for number, trial in enumerate(falls):
            table, impact_s = staying_down(trial, stay_down_s + LEAD_IN_S)
            self._impacts_s[wearer := f"w{number}"] = IMPACT_AT_S + number % 5 * APART_S
            table[:, 0] += self._impacts_s[wearer] - impact_s
            self._tables[wearer] = table[table[:, 0] >= 0]

    def run(self, fault, start_s, lasts_s):
        """Gives the wearers whose fall was lost, and how long the press and the SOS command each took."""
        wearers = {key: {"devices": [{"plugin": "mqtt", "topic": f"band/{key}"}]} for key in self._tables}
        wearers["caller"] = {"devices": [{"plugin": "mqtt", "topic": "band/caller"}]}
        with (
            Mosquitto(self._folder / "broker") as broker,
            Subscriber(broker.port, topics="wearable2mqtt/+/event/alert") as self._peer,
        ):
            settings = write_settings(self._folder, broker.url, wearers=wearers)
            with DaemonProcess(settings) as daemon:
                time.sleep(1)
                self._began_s, self._began_wall_s = time.monotonic(), time.time()
                called_s = start_s + lasts_s / 2
                sender = threading.Thread(target=self._send, args=(called_s,))
                sender.start()
                try:
                    time.sleep(start_s)
                    FAULTS[fault](daemon, broker, lasts_s)
                    with contextlib.suppress(AssertionError):
                        wait_until(lambda: not self._lost() and None not in self._delays_s(called_s), 120)
                finally:
                    self._stop.set()
                    sender.join()
                return self._lost(), self._delays_s(called_s)

    def _send(self, called_s):
        packets = [
            (called_s, "band/caller", {"button": True}),
            (called_s, "wearable2mqtt/w0/set", {"sos": True}),
        ]
        for wearer, table in self._tables.items():
            for first in range(0, len(table), PACKET_ROWS):
                rows = table[first : first + PACKET_ROWS]
                message = {
                    "time": round(rows[-1, 0], 3),
                    "rate": RATE_HZ,
                    "acc": rows[:, 1:].round(3).tolist(),
                }
                packets.append((rows[-1, 0], f"band/{wearer}", message))
        for at_s, topic, message in sorted(packets, key=lambda packet: packet[0]):
            if self._stop.wait(max(self._began_s + at_s - time.monotonic(), 0)):
                return
            self._peer.send(topic, json.dumps(message))

    def _lost(self):
        def is_told(wearer):
            for notice in self._peer.on(f"wearable2mqtt/{wearer}/event/alert", kind="fall"):
                at_s = datetime.fromisoformat(notice["time"]).timestamp() - self._began_wall_s
                if abs(at_s - self._impacts_s[wearer]) < 3 and tells(notice, "fall", notice["time"]):
                    return True
            return False

        return [wearer for wearer in self._tables if not is_told(wearer)]

    def _delays_s(self, called_s):
        calls = [each for each in list(self._peer.messages) if each.payload["kind"] == "sos"]
        return [
            next(
                (
                    each.monotonic_s - self._began_s - called_s
                    for each in calls
                    if each.payload["wearer"] == key
                ),
                None,
            )
            for key in ("caller", "w0")
        ]
