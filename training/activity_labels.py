"""The recordings that teach the activity classifiers, with a class for each moment.

Only uji_tug comes with such labels. The rest are model-labelled, from each trial's task and the rules here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lab.datasets import LabelledRecording
from wearable2mqtt.algorithms.activity.frames import RESTING, RISING, SINKING, WALKING
from wearable2mqtt.algorithms.dsp import moving_mean, norm
from wearable2mqtt.algorithms.names import PLACEMENTS, Placement
from wearable2mqtt.algorithms.resampling import GRID_HZ, on_grid
from wearable2mqtt.algorithms.samples import GRAVITY_M_S2, Series
from wearable2mqtt.algorithms.steps.counters import bounce_g

SETS = ("uji_tug", "umafall", "weda_fall", "wisdm_watch", "clemson_steps", "bangle_steps", "ichi14_sleep")
UNKNOWN = -1

_CLASS_OF = {"still": RESTING, "walking": WALKING, "standing_up": RISING, "sitting_down": SINKING}
CHAIR_TRIALS = ("Sitting_GettingUpOnAChair", "sit down, wait")
_WALK_TRIALS = ("Walking", "Jogging", "Go", "walking", "jogging", "stairs", "regular", "semiregular")
_RESTING_TRIALS = (
    *("Aplausing", "HandsUp", "MakingACall", "Bending", "hit a table", "clapping"),
    *("drive (counted)", "train (counted)", "work (counted)", "nosteps"),
)
_TASKS_ON_FOOT = ("walking", "jogging", "stairs")
_MIXED_TASKS = ("kicking a ball", "playing catch", "dribbling")

WALKING_BOUNCE_G = 0.055
RESTING_BOUNCE_G = 0.025
TRANSITION_S = 1.5
TRANSITION_MARGIN_S = 0.5
MIN_HEIGHT_CHANGE_M = 0.15
TURNS_PER_NIGHT = 20
TURN_CELLS = 15 * GRID_HZ
TURN_DEVIATION_G = 0.12
MAX_BOUNCING_SHARE = 0.3

Classes = NDArray[np.int_]


@dataclass(frozen=True, eq=False)
class Example:
    """An unbroken stretch from one device."""

    person: str
    placement: Placement
    acceleration: Series
    classes: Classes
    """For each cell."""


def examples(recording: LabelledRecording, cache: Path | None) -> Iterator[Example]:
    if "sleep" in recording.truth:
        yield from _turns_in_bed(recording, cache)
        return
    label = recording.truth.get("label", "")
    by_rule = label.startswith((*CHAIR_TRIALS, *_WALK_TRIALS, *_RESTING_TRIALS))
    if not (by_rule or recording.truth.keys() & {"activity", "tasks"}):
        return
    grids = {}
    for placement in PLACEMENTS:
        if f"{placement}.acc" in recording.streams:
            table = recording.table(f"{placement}.acc", cache)
            grids[placement] = on_grid(Series(table[:, 0], table[:, 1:]))
    reference = grids.get("waist") or grids.get("chest") or next(iter(grids.values()))
    classes = _classes(recording, reference)
    for placement, grid in grids.items():
        nearest = reference.time_s.searchsorted(grid.time_s).clip(max=reference.size - 1)
        for cells in np.split(np.arange(grid.size), np.flatnonzero(np.diff(grid.time_s) > 1.5 / GRID_HZ) + 1):
            if len(cells) > 4 * GRID_HZ and (classes[nearest[cells]] != UNKNOWN).any():
                stretch = grid.rows(cells[0], cells[-1] + 1)
                yield Example(recording.person, placement, stretch, classes[nearest[cells]])


def _turns_in_bed(recording: LabelledRecording, cache: Path | None) -> Iterator[Example]:
    """Some of a night's short movements. Longer ones are left out, since they may be walks."""
    table = recording.table("wrist.acc", cache)
    night = on_grid(Series(table[:, 0], table[:, 1:]))
    count = night.size // TURN_CELLS
    pieces = night.values[: count * TURN_CELLS].reshape(count, TURN_CELLS, 3)
    bouncing = np.abs(bounce_g(pieces.reshape(-1, 3))).reshape(count, -1) > WALKING_BOUNCE_G
    near_a_walk = moving_mean((bouncing.mean(axis=1) > MAX_BOUNCING_SHARE) * 1.0, 3) > 0
    turns = np.flatnonzero((pieces.std(axis=1).max(axis=1) > TURN_DEVIATION_G) & ~near_a_walk)
    for piece in np.random.default_rng(0).permutation(turns)[:TURNS_PER_NIGHT]:
        time_s, values = night.rows(piece * TURN_CELLS, (piece + 1) * TURN_CELLS)
        stretch = Series(time_s.copy(), values.copy())
        yield Example(recording.person, "wrist", stretch, np.full(TURN_CELLS, RESTING))


def _classes(recording: LabelledRecording, reference: Series) -> Classes:
    truth, classes = recording.truth, np.full(reference.size, UNKNOWN)
    if spans := truth.get("activity") or truth.get("tasks"):
        for start_s, end_s, name in spans:
            if name not in _MIXED_TASKS:
                named = WALKING if name in _TASKS_ON_FOOT else _CLASS_OF.get(name, RESTING)
                classes[(reference.time_s >= start_s) & (reference.time_s < end_s)] = named
    elif truth["label"].startswith(CHAIR_TRIALS):
        _mark_chair_trial(classes, reference)
    elif truth["label"].startswith(_WALK_TRIALS):
        bounce = np.sqrt(moving_mean(np.square(bounce_g(reference.values)), GRID_HZ))
        classes[bounce > WALKING_BOUNCE_G] = WALKING
        classes[bounce < RESTING_BOUNCE_G] = RESTING
    else:
        classes[:] = RESTING
    return classes


def _mark_chair_trial(classes: Classes, reference: Series) -> None:
    """The largest drop is the sitting down and the largest rise the standing up, if they come in order."""
    magnitude = norm(reference.values)
    velocity = np.cumsum(magnitude - moving_mean(magnitude, 4 * GRID_HZ + 1)) * GRAVITY_M_S2 / GRID_HZ
    height_change_m = moving_mean(velocity - moving_mean(velocity, 4 * GRID_HZ + 1), GRID_HZ)
    down, up = int(height_change_m.argmin()), int(height_change_m.argmax())
    clear = min(-height_change_m[down], height_change_m[up]) > MIN_HEIGHT_CHANGE_M
    apart = (TRANSITION_S + TRANSITION_MARGIN_S) * GRID_HZ
    if clear and up - down > apart and min(down, reference.size - up) > apart / 2:
        classes[:] = RESTING
        for centre, transition in ((down, SINKING), (up, RISING)):
            distance_s = np.abs(np.arange(len(classes)) - centre) / GRID_HZ
            classes[distance_s < TRANSITION_S / 2 + TRANSITION_MARGIN_S] = UNKNOWN
            classes[distance_s < TRANSITION_S / 2] = transition
