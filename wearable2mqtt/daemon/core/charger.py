"""Whether to believe a device that says it is charging. While we do, no fall is looked for."""

from collections import deque

from wearable2mqtt.algorithms.stream import Second

LIVELY_RANGE_G = 0.12
WATCHED_SECONDS, LIVELY_SECONDS = 12, 10
RISE_PERCENT = 2


class ChargerDoubt:
    """A charger does not walk about. Once it has, only a filling battery restores the claim."""

    def __init__(self) -> None:
        self.disproved = False
        self._lively: deque[bool] = deque(maxlen=WATCHED_SECONDS)
        self._seen: Second | None = None
        self._lowest_percent: int | None = None

    def watch(self, second: Second | None, battery_percent: int | None) -> None:
        if second and second is not self._seen:
            self._seen = second
            self._lively.append(second.highest_norm - second.lowest_norm > LIVELY_RANGE_G)
        if sum(self._lively) >= LIVELY_SECONDS:
            self.disproved, self._lowest_percent = True, battery_percent
        elif battery_percent is not None and self._lowest_percent is not None:
            self._lowest_percent = min(self._lowest_percent, battery_percent)
            self.disproved &= battery_percent < self._lowest_percent + RISE_PERCENT
