"""Shedding samples when the processor cannot keep up, so that commands and alerts always can."""

import logging
import time
from collections.abc import Callable

from wearable2mqtt.algorithms.names import Sensor

log = logging.getLogger(__name__)

WINDOW_S = 1.0
# Acceleration goes last, because falls are found in it.
BUDGET_S = {"acc": 0.9}
OTHER_BUDGET_S = 0.8
CALM_AFTER_S = 60.0


class LoadGuard:
    def __init__(self, monotonic_s: Callable[[], float]) -> None:
        self._monotonic_s = monotonic_s
        self.shed_samples = 0
        self._window_start_s = self._shed_s = -CALM_AFTER_S
        self._cpu_start_s = 0.0

    @property
    def overloaded(self) -> bool:
        return self._monotonic_s() - self._shed_s < CALM_AFTER_S

    def admits(self, sensor: Sensor, samples: int) -> bool:
        """False once the event loop has used up this second's processor time."""
        now_s, cpu_s = self._monotonic_s(), time.thread_time()
        if now_s - self._window_start_s >= WINDOW_S:
            self._window_start_s, self._cpu_start_s = now_s, cpu_s
        if cpu_s - self._cpu_start_s < BUDGET_S.get(sensor, OTHER_BUDGET_S):
            return True
        if not self.overloaded:
            log.warning("The processor cannot keep up, so samples are being shed. Alerts are not")
        self._shed_s = now_s
        self.shed_samples += samples
        return False
