"""Compare the SCG detectors on recordings; measure points, motion cancelling and the gate on models."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.signal import resample_poly

from benchmarks.scg_hardships import HARDSHIPS
from benchmarks.scg_model import (
    PULSELESS_KINDS,
    FarSensor,
    pulseless,
    recorded_walks,
    resting_chest,
    track,
    walking_pair,
)
from lab.accuracy import heart
from lab.accuracy.bench import Bench
from lab.datasets import data_parser
from lab.detector_bench import DetectorBench
from wearable2mqtt.algorithms.heart.detector import HeartDetector
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.heart.scg.options import CancellingName, PhaseDetectorName
from wearable2mqtt.algorithms.heart.scg.points import POINT_NAMES
from wearable2mqtt.algorithms.samples import Floats

RECORDED_RATE_HZ = 200
WALKERS, WALK_S = 10, 80.0
MOUNTINGS_DEG = {"subtractor": (0.0, 0.0, 70.0), "adder": (180.0, 0.0, 70.0)}
"""These two need their z axes to face the same way, and opposite ways."""
PULSELESS_S = 3600


def detectors(data: Path) -> Iterator[str]:
    """Recordings with an ECG, through the whole product."""
    runs = [(name, RECORDED_RATE_HZ) for name in get_args(PhaseDetectorName)]
    for name, rate_hz in [*runs, ("template", 100), ("template", 50)]:
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(data, Path(scratch), 1, None, [f"heart.scg_detector={name}"])
            slowed = partial(_slowed, rate_hz=rate_hz)
            bench.sets = {
                set_name: [recording.edited(slowed) for recording in recordings]
                for set_name, recordings in bench.having(lambda recording: "beats" in recording.truth)
            }
            figures = ", ".join(f"{metric[4:]} {value:.3f}" for metric, value in heart.scg(bench))
        yield f"{name} at {rate_hz} Hz: {figures}"


def _slowed(table: Floats, rate_hz: int) -> Floats:
    own_hz = (len(table) - 1) / (table[-1, 0] - table[0, 0])
    if rate_hz >= round(own_hz):
        return table
    values = resample_poly(table[:, 1:], rate_hz, round(own_hz), padtype="mean")
    return np.column_stack((table[0, 0] + np.arange(len(values)) * round(own_hz) / own_hz / rate_hz, values))


def hardships(data: Path) -> Iterator[str]:
    """The recorded chests, made harder."""
    bench = DetectorBench(data, lambda body, _: HeartDetector(body, HeartOptions()))
    recorded = dict(bench.having(lambda r: "beats" in r.truth or "no reference" in r.truth.get("label", "")))
    for name, edit in HARDSHIPS.items():
        bench.sets = {set_name: [r.edited(edit) for r in each] for set_name, each in recorded.items()}
        yield f"{name}: " + ", ".join(f"{metric} {value:.3f}" for metric, value in heart.scg(bench))


def points(_: Path) -> Iterator[str]:
    """Two minutes of a modelled chest at rest."""
    settings = [(200, bpm) for bpm in (30, 50, 70, 100, 140, 180, 220)]
    for rate_hz, bpm in [*settings, (50, 70), (50, 140), (100, 70), (1000, 70)]:
        table, beats = resting_chest(120, rate_hz, bpm)
        tracked = track({"chest": table})
        hits = tracked.hits(beats)
        errors_ms = [
            1000 * abs(found_s - beat.points_s[name])
            for beat, phase in hits
            for name, found_s in phase.points.items()
            if found_s is not None
        ]
        yield (
            f"{rate_hz} Hz, {bpm} bpm: beats found {len(hits) / len(beats):.1%}, "
            f"false {len(tracked.phases) - len(hits)}, "
            f"points found {len(errors_ms) / len(POINT_NAMES) / max(len(hits), 1):.1%}, "
            f"worst point {max(errors_ms, default=np.nan):.1f} ms"
        )


def walking(data: Path) -> Iterator[str]:
    """Recorded walking added to two modelled sensors."""
    walks, usual = recorded_walks(data, WALKERS, WALK_S), FarSensor()
    runs: list[tuple[CancellingName, float]] = [
        (name, usual.own_movement) for name in get_args(CancellingName)
    ]
    runs += [("adaptive", 0.05), ("adaptive", 0.1)]
    for name, own_movement in runs:
        far = replace(
            usual, rotation_deg=MOUNTINGS_DEG.get(name, usual.rotation_deg), own_movement=own_movement
        )
        hits = found = wanted = 0
        for seed, walk in enumerate(walks):
            tables, beats = walking_pair(walk, far, seed)
            tracked = track(tables, cancelling=name)
            hits, found, wanted = (
                hits + len(tracked.hits(beats)),
                found + len(tracked.phases),
                wanted + len(beats),
            )
        yield (
            f"{name}, {own_movement:.0%} unshared movement: "
            f"{hits / wanted:.1%} of {wanted} beats found, {found - hits} false"
        )


def gate(_: Path) -> Iterator[str]:
    """An hour of each modelled signal that has no heart in it."""
    for kind in PULSELESS_KINDS:
        table = pulseless(kind, PULSELESS_S)
        chest, wrist = track({"chest": table}), track({"wrist": table})
        yield f"{kind}: {len(chest.readings)} s of pulse at the chest, {len(wrist.readings)} s at the wrist"


PARTS: dict[str, Callable[[Path], Iterator[str]]] = {
    part.__name__: part for part in (detectors, hardships, points, walking, gate)
}


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("part", choices=PARTS)
    arguments = parser.parse_args()
    for line in PARTS[arguments.part](arguments.data):
        print(line, flush=True)


if __name__ == "__main__":
    main()
