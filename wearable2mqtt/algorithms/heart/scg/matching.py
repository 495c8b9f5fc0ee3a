"""Comparing a signal with the shape of one beat."""

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.dsp import local_maxima
from wearable2mqtt.algorithms.samples import Floats

Indices = NDArray[np.intp]

TINY = 1e-18


def similarity(signal: Floats, template: Floats) -> Floats:
    """For each start in `signal`: 1 where it equals `template`, less where shape or size differ.

    Both have one row for each channel.
    """
    products = sum(np.correlate(channel, shape) for channel, shape in zip(signal, template, strict=True))
    energy = np.concatenate(([0.0], np.einsum("ij,ij->j", signal, signal).cumsum()))
    width = template.shape[1]
    score: Floats = 2 * products / (energy[width:] - energy[:-width] + np.vdot(template, template) + TINY)
    return score


def spaced_peaks(signal: Floats, spacing: float, lowest: float) -> Indices:
    """The maxima above `lowest` that have no higher chosen one nearer than `spacing`, in order of time."""
    peaks = local_maxima(signal)
    peaks = peaks[signal[peaks] > lowest]
    taken, reach, chosen = bytearray(len(signal)), int(spacing), []
    for peak in peaks[np.argsort(-signal[peaks])].tolist():
        if not taken[peak]:
            chosen.append(peak)
            first, stop = max(peak - reach, 0), min(peak + reach + 1, len(signal))
            taken[first:stop] = b"\1" * (stop - first)
    return np.array(sorted(chosen), dtype=np.intp)


def vertex(signal: Floats, index: int) -> float:
    """Where the extreme at `index` lies between the samples, by a parabola through three."""
    if not 0 < index < len(signal) - 1:
        return float(index)
    before, at, after = signal[index - 1 : index + 2].tolist()
    curvature = before - 2 * at + after
    return index + max(-0.5, min(0.5, (before - after) / (2 * curvature))) if curvature else float(index)


def excerpts(signal: Floats, centres: Indices, before: int, after: int) -> Floats:
    """The stretch around each centre, along the last two axes. The signal's ends are repeated."""
    return signal.take(centres[:, None] + np.arange(-before, after), axis=-1, mode="clip")


def middle(values: Floats | Indices) -> float:
    """The lower median, at a tenth of the cost of np.median."""
    return float(np.sort(values)[(len(values) - 1) // 2])
