"""Telling a logger that writes nothing while it lies still, as an ActiGraph in idle sleep mode does."""

import numpy as np

from wearable2mqtt.algorithms.samples import Series

GAP_S = 30.0
BEFORE_S, LEAST_SAMPLES_BEFORE = 5.0, 10
STILL_G = 0.1
TELLING_GAPS = 10
ADVICE = (
    "the acceleration has many gaps that each begin in stillness, as from a logger that pauses at rest "
    "(ActiGraph's idle sleep mode). Gaps are never scored as sleep; switch that mode off, or export with "
    "the last sample repeated"
)


class IdleGaps:
    """Takes one stream of acceleration in blocks."""

    def __init__(self) -> None:
        self._tail: Series | None = None
        self._gaps = self._after_stillness = 0

    def shows_in(self, block: Series) -> bool:
        """Whether the gaps so far are of that kind."""
        series = self._tail.followed_by(block) if self._tail else block
        for last_s in series.time_s[:-1][np.diff(series.time_s) > GAP_S].tolist()[: 10 * TELLING_GAPS]:
            before = series.between(last_s - BEFORE_S, last_s).values
            self._gaps += 1
            self._after_stillness += (
                len(before) >= LEAST_SAMPLES_BEFORE and np.ptp(before, axis=0).max() < STILL_G
            )
        self._tail = series.between(series.time_s[-1] - BEFORE_S, series.time_s[-1])
        return self._after_stillness >= max(TELLING_GAPS, 0.9 * self._gaps)
