"""Labelled impacts for the fall models, cut from the recordings by the detector's own first stage."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lab.datasets import LabelledRecording
from training.falls_devices import as_another_body, as_another_device, with_movement
from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.falls.features import features
from wearable2mqtt.algorithms.falls.impacts import JUDGED_AFTER_S, JoltFinder
from wearable2mqtt.algorithms.falls.window import AFTER_S, BEFORE_S, Window, window_around
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stream import SampleClock, Stream

SAME_IMPACT_S = 1.5
FALL_COPIES = {"weda_fall": 20, "umafall": 32}
"""Imitations of each fall. The set with fewer falls gets more."""
OTHER_COPIES = {"weda_fall": 8, "umafall": 6, "nurse_shifts": 3}
FALL_WEIGHTS = {"umafall": 2.0}
OTHER_WEIGHTS = {"weda_fall": 2.5, "umafall": 3.0, "nurse_shifts": 4.0, "ichi14_sleep": 3.0}
"""Most for the sets whose impacts are hardest to tell from falls."""
MOVEMENT_S = 13.0


class Examples(NamedTuple):
    """A row for each example."""

    features: NDArray[np.float32]
    fell: NDArray[np.bool_]
    on_limb: NDArray[np.bool_]
    acted: NDArray[np.bool_]
    """From a set with falls in it."""
    recording: NDArray[np.int64]
    """Its index among the recordings."""
    weight: NDArray[np.float64]


def acceleration(recording: LabelledRecording, cache: Path | None) -> dict[str, Series]:
    """By placement."""
    tables = {name[:-4]: recording.table(name, cache) for name in recording.streams if name.endswith(".acc")}
    return {place: Series(table[:, 0].copy(), table[:, 1:].copy()) for place, table in tables.items()}


def impacts_in(series: Series) -> Iterator[Window]:
    clock, finder = SampleClock(), JoltFinder()
    stream = Stream("wrist", "acc", clock)
    stream.append(*series)
    for now_s in range(math.floor(series.time_s[0]) + 1, math.ceil(series.time_s[-1]) + JUDGED_AFTER_S + 1):
        clock.now_s = now_s
        jolt = finder.step(now_s, stream.last_second())
        if jolt and jolt.settled and (window := window_around(series, jolt.second_s)):
            yield window


def labelled_impacts(recording: LabelledRecording, cache: Path | None) -> list[tuple[str, Window, bool]]:
    """Placement, window and whether it is a fall. What else happens in a fall's trial is left out."""
    found = {place: list(impacts_in(series)) for place, series in acceleration(recording, cache).items()}
    if not recording.truth.get("falls"):
        return [(place, window, False) for place, windows in found.items() for window in windows]
    start_s, end_s = recording.truth["falls"][0]
    # Some trials are labelled only as a whole. A phone in the pocket feels little but the fall itself.
    during = [w for w in found.get("pocket") or found["wrist"] if start_s - 0.5 < w.impact_s < end_s + 0.5]
    if not during:
        return []
    fall_s = max(during, key=_violence).impact_s
    near = {
        p: [w for w in windows if abs(w.impact_s - fall_s) < SAME_IMPACT_S] for p, windows in found.items()
    }
    return [(place, max(windows, key=_violence), True) for place, windows in near.items() if windows]


def examples_from(
    recordings: Sequence[LabelledRecording], fold_of: dict[str, int], cache: Path | None
) -> Examples:
    """Arm movement is borrowed only within a fold, so that nobody's data crosses into another."""
    rng = np.random.default_rng(0)
    movements: dict[int, list[Series]] = {fold: [] for fold in fold_of.values()}
    for recording in recordings:
        if recording.truth.get("label") == "seated":
            movements[fold_of[recording.person]] += _pieces(acceleration(recording, cache)["wrist"])
    tables: list[Floats] = []
    labels = []
    for index, recording in enumerate(recordings):
        windows = []
        for place, window, fell in labelled_impacts(recording, cache):
            borrowed = movements[fold_of[recording.person]] if place == "wrist" else []
            copies = (FALL_COPIES if fell else OTHER_COPIES).get(recording.set_name, 1)
            made = [window, *filter(None, (_imitation(window, borrowed, rng) for _ in range(copies)))]
            windows += made
            weight = (FALL_WEIGHTS if fell else OTHER_WEIGHTS).get(recording.set_name, 1.0)
            labels += [(fell, place == "wrist", recording.set_name in FALL_COPIES, index, weight)] * len(made)
        tables += [features(windows[first : first + 200]) for first in range(0, len(windows), 200)]
    return Examples(np.vstack(tables, dtype=np.float32), *map(np.array, zip(*labels, strict=True)))


def _violence(window: Window) -> float:
    around = window.raw.between(window.impact_s - 0.4, window.impact_s + 0.4)
    return float(np.square(norm(around.values) - 1).mean())


def _pieces(series: Series) -> list[Series]:
    starts_s = np.arange(series.time_s[0], series.time_s[-1], MOVEMENT_S)
    pieces = (series.between(start_s, start_s + MOVEMENT_S) for start_s in starts_s)
    return [p for p in pieces if p.size > 10 * MOVEMENT_S and np.diff(p.time_s).max() < 0.5]


def _imitation(window: Window, movements: list[Series], rng: np.random.Generator) -> Window | None:
    """Falls and other impacts get the same treatment, so that its traces give nothing away."""
    series = as_another_body(Series(window.raw.time_s - window.impact_s, window.raw.values), rng)
    if movements and rng.random() < 0.3:
        series = with_movement(series, movements[rng.integers(len(movements))], rng.uniform(0.6, 2), math.inf)
    if movements and rng.random() < 0.25:
        series = with_movement(
            series, movements[rng.integers(len(movements))], -math.inf, -rng.uniform(0.5, 1.2)
        )
    series = as_another_device(series, rng)
    if rng.random() < 0.1:
        series = series.between(-math.inf, rng.uniform(0.1, AFTER_S))
    elif rng.random() < 0.08:
        series = series.between(-rng.uniform(0.7, BEFORE_S), math.inf)
    return window_around(series, -rng.uniform(0.1, 0.9))
