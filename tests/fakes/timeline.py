"""The time base of emulated wearables, and the signals that play along it."""

import asyncio
import time

import numpy as np

from tests.fakes.radio import on_radio

PUMP_S = 0.02
LONGEST_STEP_S = 2.0
AT_REST = {"acc": [0, 0, 1], "gyro": [0, 0, 0], "ppg": [1000], "hr": [60]}


class Signal:
    """Tables of time and values, by sensor, read at any rate. Before and after them the value holds."""

    def __init__(self):
        self.end_s = 0.0
        self._tables = {}

    def append(self, tables, shift_s):
        for sensor, table in tables.items():
            table = np.array(table, dtype=float)
            table[:, 0] += shift_s
            if sensor in self._tables:
                held = np.r_[table[0, 0], self._tables[sensor][-1, 1:]]
                table = np.vstack([self._tables[sensor], held, table])
            self._tables[sensor] = np.asfortranarray(table)
            self.end_s = max(self.end_s, table[-1, 0])

    def at(self, sensor, times_s):
        table = self._tables.get(sensor)
        if table is None:
            return np.tile(np.array(AT_REST[sensor], dtype=float), (len(times_s), 1))
        first, last = table[:, 0].searchsorted([times_s[0], times_s[-1]])
        near = table[max(first - 1, 0) : last + 1]
        return np.column_stack([np.interp(times_s, near[:, 0], column) for column in near[:, 1:].T])


class Timeline:
    """Runs at `speed` while there is signal left and everyone who has some is streaming; else in real time.

    The signal waits until that is first so. When fast, it also waits for the listener to keep up.
    """

    def __init__(self, speed=1.0):
        self.speed = speed
        self.now_s = 0.0
        self.wearables = []
        self._signal_began_s = None
        self._pumped_s = time.monotonic()
        self._pump = None

    @property
    def position_s(self):
        """How far the signal has played."""
        return 0.0 if self._signal_began_s is None else self.now_s - self._signal_began_s

    @property
    def left_s(self):
        return max(max(wearable.signal.end_s for wearable in self.wearables) - self.position_s, 0.0)

    @on_radio
    def feed(self, tables_by_wearable):
        """Queue {wearable: {sensor: table}}, whose tables share one clock. Returns where it will start."""
        start_s = max(self.position_s, *(wearable.signal.end_s for wearable in tables_by_wearable))
        first_s = min(table[0][0] for tables in tables_by_wearable.values() for table in tables.values())
        for wearable, tables in tables_by_wearable.items():
            wearable.signal.append(tables, start_s - first_s)
        return start_s

    def signal_times_s(self, times_s):
        return np.zeros(len(times_s)) if self._signal_began_s is None else times_s - self._signal_began_s

    def start(self):
        if self._pump is None or self._pump.done():
            self._pump = asyncio.create_task(self._run())

    async def _run(self):
        while any(wearable.in_range_of for wearable in self.wearables):
            self._step()
            for radio in {wearable.radio for wearable in self.wearables if wearable.connected}:
                await radio.drain()
            await asyncio.sleep(max(self._pumped_s + PUMP_S - time.monotonic(), 0))

    def _step(self):
        real_s = time.monotonic() - self._pumped_s
        self._pumped_s += real_s
        players = [wearable for wearable in self.wearables if wearable.signal.end_s > self.position_s]
        step_s = real_s
        if players and all(wearable.streaming and not wearable.silent for wearable in players):
            if self._signal_began_s is None:
                self._signal_began_s = self.now_s + real_s
            else:
                step_s = max(real_s, min(real_s * self.speed, LONGEST_STEP_S, self.left_s))
        parts = int(step_s / 0.5) + 1
        for _ in range(parts):
            self.now_s += step_s / parts
            for wearable in self.wearables:
                if wearable.connected:
                    wearable.advance()
