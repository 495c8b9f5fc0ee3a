"""What the rate network is shown of a window: for each possible rate, the spectra at and around its lines.

Every rate gets the same clues in the same order, and none depends on the sensor's scale or polarity.
"""

import math

import numpy as np

from wearable2mqtt.algorithms.heart.ppg.cleaning import ACC_NOISE_G, WINDOW_CELLS, Cleaned
from wearable2mqtt.algorithms.heart.ppg.spectrum import RATES_BPM, TOP_BPM, Spectrum, power_of, transformed
from wearable2mqtt.algorithms.samples import Floats

FLOOR = 3e-4
"""Of a spectrum's highest line."""
SURROUNDINGS_BPM = 25
PAST_WINDOWS = 4
LONG_PAST_WINDOWS = 16
"""A pulse too faint for one window shows in the mean of many, since it keeps its rate."""
QUIET_LEAK = 0.002
"""The quietest loudness is forgotten by this much in each window, since fit and LED gain change."""
LOUDEST = 3.0
PULSE_PROMINENCE = 3.2
"""Only a clear line sets the quietest loudness: off the skin the light is quieter still."""

_Tap = tuple[float, int]
"""Where a spectrum is read: a multiple of the rate, and an offset in bpm."""
_LINES: list[_Tap] = [(multiple, 0) for multiple in (1 / 2, 1, 3 / 2, 2, 3)]
_KIN: list[_Tap] = [(1 / 3, 0), (2 / 3, 0), (4 / 3, 0)]
_SIDES: list[_Tap] = [(1, -9), (1, -3), (1, 3), (1, 9)]
_TAPS: tuple[list[_Tap], ...] = (
    _LINES + _KIN + _SIDES,  # The light less the movement: level...
    [*_LINES, (4, 0)],  # ...and height above its surroundings.
    _LINES + _SIDES[1:3],  # Its past.
    _LINES,
    _LINES + _SIDES[1:3],  # The light as it came.
    [(1, 0), (2, 0)],
    _LINES[:4] + _KIN + _SIDES,  # The acceleration.
    [(1 / 2, 0), (1, 0), (2, 0)],
    [(1, 0)],  # The long past.
    [(1, 0), (2, 0), *_SIDES],
)
_SHAKING = sum(map(len, _TAPS[:7]))
SHAKING_HEIGHTS = slice(_SHAKING + 1, _SHAKING + 3)
"""The columns with the acceleration's lines at the rate and at twice the rate."""
_BINS = np.arange(TOP_BPM + 1)
_PLACES = np.column_stack(
    [
        row * len(_BINS) + np.rint(multiple * RATES_BPM + offset).clip(0, TOP_BPM).astype(np.intp)
        for row, taps in enumerate(_TAPS)
        for multiple, offset in taps
    ]
)
_BELOW, _ABOVE = (_BINS - SURROUNDINGS_BPM).clip(0), (_BINS + SURROUNDINGS_BPM).clip(max=TOP_BPM)
_FUNDAMENTALS = RATES_BPM.astype(np.intp)


class RateClues:
    def __init__(self) -> None:
        self._past: Floats = np.zeros(len(_BINS))
        self._long_past: Floats = np.zeros(len(_BINS))
        self._windows = 0
        self._loudness = self._quietest = math.inf

    def table(self, window: Cleaned, spectrum: Spectrum) -> Floats:
        """A row for each of `RATES_BPM`."""
        self._windows = min(self._windows + 1, LONG_PAST_WINDOWS)
        self._past += (spectrum.power - self._past) / min(self._windows, PAST_WINDOWS)
        self._long_past += (spectrum.power - self._long_past) / self._windows
        likelihood = spectrum.likelihood()
        overall = [
            window.shaking is not None,
            window.movement,
            window.explained,
            min(window.asymmetry, 2.0),
            window.bursty,
            window.cells / WINDOW_CELLS,
            math.log(self._windows),
            self._swelling(window.loudness, spectrum.prominence(RATES_BPM[likelihood.argmax()])),
            spectrum.rise(),
        ]
        clues = (
            self._spectra(window, spectrum).take(_PLACES),
            np.log(likelihood),
            *_shape(spectrum),
            np.log(RATES_BPM),
            np.broadcast_to(overall, (len(RATES_BPM), len(overall))),
        )
        return np.column_stack(clues)

    def _swelling(self, loudness: float, prominence: float) -> float:
        """Movement makes the light far louder than the pulse alone, which shows with no accelerometer."""
        self._loudness = loudness if self._windows == 1 else (self._loudness + loudness) / 2
        self._quietest += QUIET_LEAK
        if prominence > PULSE_PROMINENCE:
            self._quietest = min(self._quietest, max(self._loudness, loudness))
        return min(max(loudness - self._quietest, 0.0), LOUDEST)

    def _spectra(self, window: Cleaned, spectrum: Spectrum) -> Floats:
        """The rows that `_TAPS` names, as logarithms."""
        powers = np.array([spectrum.power, self._past, spectrum.power, np.zeros(len(_BINS)), self._long_past])
        if window.uncancelled is not None and window.shaking is not None:
            power = power_of(transformed(np.concatenate((window.shaking, window.uncancelled))))
            powers[2], powers[3] = power[3:].sum(axis=0), power[:3].sum(axis=0)
        tops = powers.max(axis=1)
        # A resting accelerometer's noise, or the pulse that it feels, must not look like movement.
        tops[3] += 10 * (WINDOW_CELLS * ACC_NOISE_G) ** 2
        levels = np.log(powers / tops[:, None] + FLOOR)
        sums = levels.cumsum(axis=1)
        heights = levels - (sums[:, _ABOVE] - sums[:, _BELOW]) / (_ABOVE - _BELOW)
        return np.concatenate((levels, heights), axis=1)


def _shape(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """The second harmonic's phase against the first: a pulse is a sawtooth, and a stride is anything."""
    first, second = spectrum.bins[:, _FUNDAMENTALS], spectrum.bins[:, 2 * _FUNDAMENTALS]
    # Squaring drops the polarity.
    turn = np.square(first * first * second.conj()).sum(axis=0)
    turn /= np.abs(turn) + 1e-30
    return turn.real, turn.imag
