"""Breathing rate from the slow tilting of a chest sensor."""

import numpy as np

from wearable2mqtt.algorithms.heart.scg.vibration import MOVING_VARIANCE_G2
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

BREATHING_WINDOW_S = 45.0
SHORTEST_S = 24
SLOWEST_PER_MIN, FASTEST_PER_MIN = 6.0, 45.0
SPECTRUM_CELLS = 4096
PEAK_REACH_PER_MIN = 3.0
MIN_PEAK_SHARE = 0.6
MIN_TILT_G = 0.0004
HEART_CLEARANCE = 0.85
"""Of the heart rate: a slow heart would otherwise pass for fast breathing."""


def breaths_per_min(acceleration: Floats, heart_bpm: float) -> float | None:
    """From rows at `GRID_HZ`; None unless the newest still stretch has one clear rhythm."""
    still = _still_end(acceleration)
    if len(still) < SHORTEST_S * GRID_HZ:
        return None
    ramp, taper = np.linspace(-1, 1, len(still)), np.hanning(len(still))
    trend = np.column_stack((np.ones(len(still)), ramp, ramp**2))
    swings = still - trend @ np.linalg.lstsq(trend, still)[0]
    rates = 60 * np.fft.rfftfreq(SPECTRUM_CELLS, 1 / GRID_HZ)
    band = (rates >= SLOWEST_PER_MIN - 1) & (rates <= min(FASTEST_PER_MIN, HEART_CLEARANCE * heart_bpm))
    spectra = np.fft.rfft(swings * taper[:, None], SPECTRUM_CELLS, axis=0)[band] * 2 / taper.sum()
    rates, power = rates[band], np.square(np.abs(spectra)).sum(axis=1)
    if power.max() < MIN_TILT_G**2:
        return None
    # Weighting by the rate keeps the slow drift of a posture from winning.
    weighted = power * rates
    peak = int(weighted.argmax())
    around = np.abs(rates - rates[peak]) <= PEAK_REACH_PER_MIN
    if not 0 < peak < len(rates) - 1 or weighted[around].sum() < MIN_PEAK_SHARE * weighted.sum():
        return None
    return float(np.average(rates[around], weights=power[around]))


def _still_end(acceleration: Floats) -> Floats:
    seconds = acceleration[len(acceleration) % GRID_HZ :].reshape(-1, GRID_HZ, 3)
    moving = np.flatnonzero(seconds.var(axis=1).mean(axis=1) > MOVING_VARIANCE_G2 / 4)
    return seconds[moving[-1] + 1 if len(moving) else 0 :].reshape(-1, 3)
