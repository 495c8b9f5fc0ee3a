"""The statistics that several tasks share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lab.accuracy.labelled import Event

Metrics = Iterator[tuple[str, float]]


def mean(values: Any) -> float:
    values = list(values)
    return float(np.mean(values)) if values else float("nan")


def median(values: Any) -> float:
    values = list(values)
    return float(np.median(values)) if values else float("nan")


def f1(hits: int, found: int, wanted: int) -> float:
    return 2 * hits / (found + wanted) if found + wanted else float("nan")


def kappa(truth: Any, found: Any) -> float:
    a, b = mean(truth), mean(found)
    chance = a * b + (1 - a) * (1 - b)
    return (mean(np.equal(truth, found)) - chance) / (1 - chance)


def kappa_of_classes(truth: Any, found: Any) -> float:
    truth, found = np.asarray(truth), np.asarray(found)
    chance = sum(mean(truth == label) * mean(found == label) for label in set(truth.tolist()))
    return (mean(truth == found) - chance) / (1 - chance)


def grid(spans: list[Any], step: float) -> tuple[np.ndarray, list[Any]]:
    """Evenly spaced times inside labelled spans, with the label at each."""
    times = np.arange(step / 2, max(end for _, end, _ in spans), step)
    pairs = [(t, label) for start, end, label in spans for t in times[(times >= start) & (times < end)]]
    return np.array([t for t, _ in pairs]), [label for _, label in pairs]


def states(events: list[Event], key: str, times: np.ndarray, delay: float) -> list[Any]:
    """The state at each time. A change may be dated back by `delay` seconds at most."""
    starts = np.maximum.accumulate([max(e["time"], e["decided"] - delay) for e in events] or [np.inf])
    return [events[i - 1][key] if i else None for i in np.searchsorted(starts, times, "right")]


def inside(times: np.ndarray, spans: list[Any]) -> np.ndarray:
    mask = np.zeros(len(times), bool)
    for start, end, *_ in spans:
        mask |= (times >= start) & (times <= end)
    return mask
