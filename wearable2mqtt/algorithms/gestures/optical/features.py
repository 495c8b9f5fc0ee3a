"""The 69 features of the paper's appendix, in its order, on a movement and on its gradient.

Two things that the paper leaves open are settled here. Its "max entropy process" is taken to be the
wavelet transform repeated on its own low-pass output. Its DTW distance is taken to one S-shaped swing,
which is how it describes a complete gesture.
"""

from collections.abc import Sequence

import numpy as np

from wearable2mqtt.algorithms.dsp import local_maxima
from wearable2mqtt.algorithms.gestures.optical.preparation import PPG_HZ, denoised, normalised
from wearable2mqtt.algorithms.gestures.warping import POINTS, rms, stretched, unit_rms, warped_distances
from wearable2mqtt.algorithms.samples import Floats

FEATURE_COUNT = 138
MIN_SAMPLES = 16
LEVELS = 5
_S_SHAPE = unit_rms(np.sin(np.linspace(0, 2 * np.pi, POINTS))[:, None])


def optical_features(movement: Floats) -> Floats:
    """`movement` is one raw channel at `PPG_HZ`."""
    if len(movement) < MIN_SAMPLES:
        movement = stretched(movement[:, None], MIN_SAMPLES)[:, 0]
    signal = normalised(denoised(movement))
    return np.array([*_features(signal), *_features(np.gradient(signal) * PPG_HZ)])


def _features(signal: Floats) -> list[float]:
    turns = np.sort(np.concatenate((local_maxima(signal), local_maxima(-signal))))
    shape = unit_rms(stretched((signal - signal.mean())[:, None]))
    return [
        *_summary(signal),
        *_summary(np.diff(turns) / PPG_HZ),
        *_summary(np.abs(np.diff(signal[turns]))),
        float(warped_distances(shape, _S_SHAPE[None])[0]),
        *_summary(_power_density(signal)),
        _entropy(signal),
        *_wavelet_features(signal),
    ]


def _wavelet_features(signal: Floats) -> list[float]:
    import pywt

    high_rows, low_rows, entropies = [], [], []
    for _ in range(LEVELS):
        signal, high = pywt.dwt(signal, "db2")
        density = _power_density(high)
        high_rows.append([*_summary(density), density.max(), density.min()])
        low_rows.append([signal.max(), signal.min(), *_summary(signal)])
        entropies.append(_entropy(high))
    highs, lows, entropy = np.array(high_rows), np.array(low_rows), np.array(entropies)
    notable_levels = np.array([0, entropy.argmin(), entropy.argmax()])
    entropy_gradient = np.gradient(entropy)
    return [
        *(value for column in (*highs.T, *lows.T, entropy) for value in _summary(column)),
        *lows[notable_levels].T.ravel(),
        *entropy[notable_levels],
        entropy_gradient.max(),
        *_summary(entropy_gradient),
    ]


def _summary(values: Floats) -> Sequence[float]:
    """Mean, standard deviation and median."""
    if not (count := len(values)):
        return 0.0, 0.0, 0.0
    ordered, mean = np.sort(values), values.sum() / count
    return mean, rms(values - mean), (ordered[count // 2] + ordered[(count - 1) // 2]) / 2


def _power_density(signal: Floats) -> Floats:
    density: Floats = np.square(np.abs(np.fft.rfft(signal))) / len(signal)
    return density


def _entropy(signal: Floats) -> float:
    """Shannon's, in bits, of how the energy is shared between the samples."""
    energy = np.square(signal[signal != 0])
    shares = energy / (energy.sum() or 1.0)
    return float(-(shares * np.log2(shares + 1e-300)).sum())
