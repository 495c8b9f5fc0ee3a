"""A shake that is kept up, as by someone who calls for help. It is judged while it still goes on."""

import math

import numpy as np

from wearable2mqtt.algorithms.gestures.builtin import LEAD_IN_S, MAX_UNREST_G, shake_confidence
from wearable2mqtt.algorithms.gestures.movements import REACH_S, Span
from wearable2mqtt.algorithms.gestures.shapes import spread_g
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stream import Stream

VIGOROUS_G = 0.4
LULL_S = 0.41
WINDOW_S, WINDOW_EVERY_S = 2.38, 0.46
"""Both lie between two cells, so that rounding cannot move a window."""
WINDOW_STROKES = 10
WINDOWS_AMID_MOVEMENT = 6
"""So many in a row, about five seconds: a medicine bottle is seldom shaken for that long."""
WIND_UP_S = 1.0

BAND_HZ = 0.8
LEAST_PURITY = 0.68
"""The share of the movement that lies near its main rhythm. Clapping has sharp overtones."""
FASTEST_RUN_HZ, UPRIGHT_COSINE, PURER_THAN_RUNNING = 3.5, 0.7, 0.87
"""Running bounces the wrist up and down, and swings it at half that rate."""
_SPECTRUM_POINTS = 256


class VigourFinder:
    """Offers overlapping windows of hard movement. Takes the activity in pieces of any size."""

    def __init__(self) -> None:
        self._last_s = self._next_s = -math.inf

    def feed(self, activity: Series) -> list[Span]:
        windows = []
        for time_s in activity.time_s[activity.values > VIGOROUS_G].tolist():
            if time_s - self._last_s > LULL_S:
                self._next_s = time_s + WINDOW_S
            elif time_s > self._next_s:
                self._next_s = time_s + WINDOW_EVERY_S
                windows.append(Span(time_s - WINDOW_S, time_s, time_s + REACH_S))
            self._last_s = time_s
        return windows


class ShakingJudge:
    """Takes those windows in order."""

    def __init__(self) -> None:
        self._in_a_row, self._last_s = 0, -math.inf

    def confidence(self, stream: Stream, window: Span, fallen: bool) -> float | None:
        """None unless this is shaking that began from rest, follows a fall, or has gone on for long."""
        acceleration = stream.grid(window.start_s, window.end_s + 0.5 / GRID_HZ).values
        confidence = shake_confidence(acceleration, WINDOW_STROKES)
        if confidence is None or not _is_one_rhythm_of_the_hand(acceleration):
            return None
        self._in_a_row = self._in_a_row + 1 if window.end_s - self._last_s < 2.5 * WINDOW_EVERY_S else 1
        self._last_s = window.end_s
        meant = fallen or self._in_a_row >= WINDOWS_AMID_MOVEMENT or _follows_rest(stream, window.start_s)
        return confidence if meant else None


def _follows_rest(stream: Stream, start_s: float) -> bool:
    ends_s = np.linspace(start_s - WIND_UP_S, start_s, 5).tolist()
    lead_ins = (stream.grid(end_s - LEAD_IN_S, end_s).values for end_s in ends_s)
    return any(len(values) and spread_g(values) <= MAX_UNREST_G for values in lead_ins)


def _is_one_rhythm_of_the_hand(acceleration: Floats) -> bool:
    gravity = acceleration.mean(axis=0)
    tapered = (acceleration - gravity) * np.hanning(len(acceleration))[:, None]
    power = np.square(np.abs(np.fft.rfft(tapered, _SPECTRUM_POINTS, axis=0))).sum(axis=1)
    rates_hz = np.fft.rfftfreq(_SPECTRUM_POINTS, 1 / GRID_HZ)
    rate_hz = rates_hz[power.argmax()]
    purity = power[np.abs(rates_hz - rate_hz) < BAND_HZ].sum() / power.sum()
    direction = np.linalg.eigh(tapered.T @ tapered)[1][:, -1]
    like_running = rate_hz < FASTEST_RUN_HZ and abs(direction @ gravity) > UPRIGHT_COSINE * math.hypot(
        *gravity
    )
    return bool(purity >= (PURER_THAN_RUNNING if like_running else LEAST_PURITY))
