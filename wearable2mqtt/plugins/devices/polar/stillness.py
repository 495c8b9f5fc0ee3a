"""Telling a strap on a shelf from one on a chest that lies still. Electrodes cannot: they also dry out."""

from collections.abc import Sequence

WINDOW_S = 30
TILT_G = 0.0025
"""Breathing tilts a chest by more than this within two seconds, as a rule."""
BLOCK_SAMPLES = 20
BURSTINESS = 0.4
"""The spread of the blocks' energy over its mean. Noise alone gives 0.2, and heartbeats far more."""


class Stillness:
    """How long acceleration has shown nothing but the sensor's noise."""

    def __init__(self) -> None:
        self.still_s = 0
        self._rows: list[Sequence[float]] = []

    def restart(self) -> None:
        self.still_s, self._rows = 0, []

    def add(self, rows_g: Sequence[Sequence[float]], rate_hz: int) -> None:
        self._rows += rows_g
        if len(self._rows) >= (count := WINDOW_S * rate_hz):
            window, self._rows = self._rows[:count], self._rows[count:]
            self.still_s = self.still_s + WINDOW_S if is_dead_still(window, rate_hz) else 0


def is_dead_still(rows_g: Sequence[Sequence[float]], rate_hz: int) -> bool:
    """Neither breath nor heartbeat shows. The rows are whole seconds."""
    # Imported late: `check` loads every plugin, and must not wait for NumPy.
    import numpy as np

    acc_g = np.array(rows_g)
    means_g = acc_g.reshape(-1, rate_hz, 3).mean(axis=1)
    blocks = acc_g[: len(acc_g) // BLOCK_SAMPLES * BLOCK_SAMPLES].reshape(-1, BLOCK_SAMPLES, 3)
    energy = blocks.var(axis=1).sum(axis=1)
    is_level = np.abs(means_g[2:] - means_g[:-2]).max() < TILT_G
    return bool(is_level and energy.std() <= BURSTINESS * energy.mean() + 1e-9)
