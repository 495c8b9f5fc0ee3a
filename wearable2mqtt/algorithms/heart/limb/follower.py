"""Learning the shape of a limb's beat, and following it.

Each window is judged by a shape learnt from earlier ones alone, so noise cannot vouch for itself.
"""

import numpy as np

from wearable2mqtt.algorithms.heart.limb.timing import Rhythm, Timing, timing
from wearable2mqtt.algorithms.heart.limb.whitening import FFT_CELLS, RATE_HZ, WINDOW_CELLS, Bins, Whitener
from wearable2mqtt.algorithms.samples import Floats

STEP_S = 2
SPAN_S = 8
LAG_S = 0.4
"""The newest cells cannot hold a whole beat yet."""
LEARNING, FOLLOWING = Rhythm(0.025, 0.0), Rhythm(0.03, 0.6)
FOLLOWING_EVIDENCE = 3.0
MAX_EVIDENCE = 10.0
CONTRAST_RANGE = (2.0, 14.0)
"""Of a beat's energy over the noise's. The floor keeps the search sharp before anything has been learnt."""
MEMORY_STEPS = 60
MISCOUNT_SHARE = 0.62
TONE_SHARE = 0.43

_STEP = STEP_S * RATE_HZ
_END = WINDOW_CELLS - round(LAG_S * RATE_HZ)
_SPAN = slice(_END - SPAN_S * RATE_HZ, _END)
_SETTLED = slice(_END - RATE_HZ - _STEP, _END - RATE_HZ)
_LAGS = np.arange(-32, 32)
_WIDEST = 56
_TAPER = np.hanning(SPAN_S * RATE_HZ)


class BeatFollower:
    def __init__(self, device_rate_hz: float, bpm: float) -> None:
        self.device_rate_hz, self.bpm = device_rate_hz, bpm
        self.evidence = 0.0
        """The recent log odds that a beat of one shape recurs at about `bpm`."""
        self._whitener = Whitener(device_rate_hz)
        self._sum: Floats = np.zeros(1)
        self._beats = self._miscount = self._tone = 0.0
        self._steps = 0

    @property
    def following(self) -> bool:
        """The rate is its own. Until then it must be told one before each update."""
        return self.evidence >= FOLLOWING_EVIDENCE

    def update(self, channels: Floats) -> None:
        """Take the newest window, every `STEP_S`."""
        bins, period, beats = self._whitener.whitened(channels), 60 * RATE_HZ / self.bpm, np.zeros(FFT_CELLS)
        if self._steps:
            match, contrast = self._match(bins, period)
            log_odds = (match * contrast**0.5 - contrast / 2).clip(-10, 8)
            found = timing(log_odds, _STEP, period, FOLLOWING if self.following else LEARNING)
            self.bpm = 60 * RATE_HZ / found.period
            self.evidence = min(max(self.evidence + found.gain, 0.0), MAX_EVIDENCE)
            self._miscount += (_miscount(match, found) - self._miscount) / 3
            self._tone += (_tone(match) - self._tone) / 4
            if self._miscount > MISCOUNT_SHARE or self._tone > TONE_SHARE:
                self.evidence = 0.0
            beats[_SPAN] = found.beats
            beats[: _SETTLED.start] = beats[_SETTLED.stop :] = 0
        else:
            beats[np.arange(_LAGS[-1], _END, period).astype(np.intp)] = 1
        self._learn(bins, beats, period)

    def _match(self, bins: Bins, period: float) -> tuple[Floats, float]:
        """How like the beat each cell's surroundings are, in standard deviations, and the beat's energy."""
        shape = np.zeros((len(bins), FFT_CELLS))
        shape[:, _LAGS] = self._sum * ((min(period, _WIDEST) / 2 - np.abs(_LAGS)) / 8 + 0.5).clip(0, 1)
        match = np.fft.irfft((bins * np.fft.rfft(shape).conj()).sum(axis=0))[_SPAN]
        energy = 0.85 * float(np.vdot(shape, shape)) / self._beats**2
        # Scaled by its own spread, or any ringing that the shape shares would count as beats.
        match /= (match @ match / len(match)) ** 0.5 + 1e-12
        return match, min(max(energy, CONTRAST_RANGE[0]), CONTRAST_RANGE[1])

    def _learn(self, bins: Bins, beats: Floats, period: float) -> None:
        self._steps += 1
        kept = 1 - 1 / min(4 + self._steps / 2, MEMORY_STEPS)
        self._sum = kept * self._sum + np.fft.irfft(bins * np.fft.rfft(beats).conj())[:, _LAGS]
        self._beats = kept * self._beats + float(beats.sum())
        turns = np.exp(2j * np.pi / period * _LAGS) * (np.abs(_LAGS) < period / 2)
        off_centre = float(np.angle(np.square(self._sum).sum(axis=0) @ turns)) * period / (2 * np.pi)
        if abs(off_centre) > 2:
            self._sum = np.roll(self._sum, -1 if off_centre > 0 else 1, axis=1)


def _miscount(match: Floats, found: Timing) -> float:
    """Near 1 when the heart has doubled or halved its rate, which leaves the old beats in time."""
    heights, half = found.beats * match, round(found.period / 2)
    between = float(found.beats[:-half] @ match[half:])
    by_turns = abs(heights @ np.exp(1j * np.pi * (found.beats.cumsum() - found.beats / 2)))
    return float(max(between, by_turns)) / max(float(heights.sum()), 1.0)


def _tone(match: Floats) -> float:
    """The strongest line's share. A hum keeps time with any rate that divides it; a pulse has many."""
    power = np.square(np.abs(np.fft.rfft(match * _TAPER)))
    return float((power[:-2] + power[1:-1] + power[2:]).max() / (power.sum() + 1e-12))
