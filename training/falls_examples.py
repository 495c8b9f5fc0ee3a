"""Labelled impacts for the fall models, cut from the recordings by the detector's own first stage."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lab.datasets import LabelledRecording
from training.falls_devices import as_another_body, as_another_device, held_still, with_a_twist, with_movement
from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.falls.features import features
from wearable2mqtt.algorithms.falls.impacts import JUDGED_AFTER_S, TRIGGER_G, JoltFinder
from wearable2mqtt.algorithms.falls.judges import peak_g
from wearable2mqtt.algorithms.falls.window import AFTER_S, BEFORE_S, Window, window_around
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stream import SampleClock, Stream

SAME_IMPACT_S = 1.5
FALL_COPIES = {"fallalld": 36, "weda_fall": 28, "umafall": 48, "fallalld_trunk": 10, "sisfall": 10}
"""Imitations of each fall. A set with fewer falls gets more."""
OTHER_COPIES = {
    "fallalld": 8,
    "weda_fall": 10,
    "umafall": 10,
    "fallalld_trunk": 4,
    "sisfall": 5,
    "nurse_shifts": 4,
    "ichi14_sleep": 5,
    "wisdm_watch": 2,
    "metamotion_gestures": 3,
}
OTHER_WEIGHTS = {"fallalld": 1.5, "weda_fall": 3.0, "umafall": 3.0, "nurse_shifts": 4.0, "ichi14_sleep": 4.0}
"""Most for the sets whose impacts are hardest to tell from falls."""
ORIGINAL_WEIGHT = 4.0
"""Of an impact as it was recorded, against one imitation of it."""
ON_FOOT_TASKS = ("walking", "jogging", "stairs")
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


class Movements(NamedTuple):
    """Pieces of other people's arm movement, to go before or after an impact."""

    seated: list[Series]
    on_foot: list[Series]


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
    clearest = found.get("pocket") or found.get("wrist") or next(iter(found.values()))
    during = [w for w in clearest if start_s - 0.5 < w.impact_s < end_s + 0.5]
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
    movements = {fold: Movements([], []) for fold in fold_of.values()}
    for recording in recordings:
        for start_s, end_s, task in recording.truth.get("tasks", ()):
            seated, on_foot = movements[fold_of[recording.person]]
            if recording.truth["label"] == "seated" or task in ON_FOOT_TASKS:
                pieces = _pieces(acceleration(recording, cache)["wrist"].between(start_s, end_s))
                (on_foot if task in ON_FOOT_TASKS else seated).extend(pieces)
    tables: list[Floats] = []
    labels = []
    for index, recording in enumerate(recordings):
        name, windows = recording.set_name, []
        for place, window, fell in labelled_impacts(recording, cache):
            on_limb = place == "wrist"
            borrowed = movements[fold_of[recording.person]] if on_limb else None
            copies = (FALL_COPIES if fell else OTHER_COPIES).get(name, 1)
            if name == "umafall" and not on_limb:
                copies //= 3  # Three devices on the trunk show the same trial.
            made = list(filter(None, (_imitation(window, fell, borrowed, rng) for _ in range(copies))))
            windows += [window, *made]
            weight = 1.0 if fell else OTHER_WEIGHTS.get(name, 1.0)
            shares = [ORIGINAL_WEIGHT] + [1.0] * len(made)
            labels += [(fell, on_limb, name in FALL_COPIES, index, weight * share) for share in shares]
        tables += [features(windows[first : first + 200]) for first in range(0, len(windows), 200)]
    return Examples(np.vstack(tables, dtype=np.float32), *map(np.array, zip(*labels, strict=True)))


def _violence(window: Window) -> float:
    around = window.raw.between(window.impact_s - 0.4, window.impact_s + 0.4)
    return float(np.square(norm(around.values) - 1).mean())


def _pieces(series: Series) -> list[Series]:
    starts_s = np.arange(series.time_s[0], series.time_s[-1], MOVEMENT_S)
    pieces = (series.between(start_s, start_s + MOVEMENT_S) for start_s in starts_s)
    return [p for p in pieces if p.size > 10 * MOVEMENT_S and np.diff(p.time_s).max() < 0.5]


def _imitation(window: Window, fell: bool, arm: Movements | None, rng: np.random.Generator) -> Window | None:
    """Falls and other impacts get the same treatment, so that its traces give nothing away.

    The exception is rest afterwards, which would turn some other impacts into falls.
    """
    series = as_another_body(Series(window.raw.time_s - window.impact_s, window.raw.values), rng)
    if arm and rng.random() < 0.35:
        series = with_a_twist(series, rng)
    before, after = rng.random(2)
    if after < 0.15 and fell:
        series = held_still(series, rng.uniform(1, 2.5))
    elif after > 0.75 and arm and arm.seated:
        series = with_movement(series, _any_of(arm.seated, rng), rng.uniform(0.6, 2), math.inf)
    if before < 0.1:
        series = held_still(series, -rng.uniform(1, 2))
    elif before > 0.65 and arm and (pieces := arm.seated if before > 0.82 else arm.on_foot):
        series = with_movement(series, _any_of(pieces, rng), -math.inf, -rng.uniform(0.3, 1.2))
    series = as_another_device(series, rng)
    if rng.random() < 0.08:
        series = series.between(-math.inf, rng.uniform(0.1, AFTER_S))
    elif rng.random() < 0.08:
        series = series.between(-rng.uniform(0.7, BEFORE_S), math.inf)
    made = window_around(series, -rng.uniform(0.1, 0.9))
    return made if made and peak_g(made) >= TRIGGER_G else None


def _any_of(pieces: list[Series], rng: np.random.Generator) -> Series:
    return pieces[rng.integers(len(pieces))]
