"""Devices whose bond is stale. Each try costs them links and battery, so the tries are spaced out."""

import time

from wearable2mqtt.plugins.radio import StaleBondError

LONGEST_PAUSE = 4
"""Times the first. It is never given up, since radio noise can look the same."""


class StaleBonds:
    def __init__(self, first_pause_s: float) -> None:
        self._first_pause_s = first_pause_s
        self._pauses: dict[str, tuple[float, float]] = {}

    def note(self, address: str) -> None:
        _, last_s = self._pauses.get(address, (0.0, self._first_pause_s / 2))
        self._pauses[address] = time.monotonic(), min(2 * last_s, LONGEST_PAUSE * self._first_pause_s)

    def clear(self, address: str) -> None:
        self._pauses.pop(address, None)

    def refusal(self, address: str) -> str | None:
        since_s, pause_s = self._pauses.get(address, (0.0, 0.0))
        waiting = pause_s and time.monotonic() < since_s + pause_s
        return f"{address} is heard, but {StaleBondError(address)}" if waiting else None
