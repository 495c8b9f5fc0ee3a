"""Pieces of signal: what a model learns from, keeps, and is asked about."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.gestures.movements import Span, Trigger, movements_in
from wearable2mqtt.algorithms.gestures.optical.preparation import PPG_HZ, on_optical_grid
from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.algorithms.resampling import GRID_HZ, on_grid
from wearable2mqtt.algorithms.samples import Floats, Series

RATES_HZ: dict[Sensor, int] = {"acc": GRID_HZ, "gyro": GRID_HZ, "ppg": PPG_HZ}
ALL_SENSORS = frozenset(RATES_HZ)
LEAD_S: dict[Sensor, float] = {"acc": 2.0, "gyro": 2.0, "ppg": 8.0}
"""Kept from before an example. The optical detector needs some pulse to calibrate on."""
TAIL_S = 2.0
MIN_SAMPLES = 3
LABEL_MARGIN_S = 1.0
"""Labels are seldom exact, so what lies this near to one is not taken for ordinary movement."""
ORDINARY_PIECE_S = 60.0
MAX_ORDINARY_S = 1800.0
_ANY_MOVEMENT = Trigger(level_g=0.03, pause_s=2.0)

Grids = Mapping[Sensor, Series]


class Label(NamedTuple):
    start_s: float
    end_s: float
    name: str


@dataclass(frozen=True, eq=False)
class Example:
    """A span of time, and each sensor's grid around it."""

    name: str | None
    """None for a counter-example: every movement in the span is no gesture."""
    span: Span
    grids: Grids
    mistaken: bool = False
    """The span is one movement that was wrongly taken for a gesture."""

    def inside(self, sensor: Sensor) -> Floats | None:
        """That sensor's values in the span; None if it missed much of it."""
        if sensor not in self.grids:
            return None
        slack_s = 0.25 / RATES_HZ[sensor]
        values = self.grids[sensor].between(self.span.start_s - slack_s, self.span.end_s + slack_s).values
        return (
            values if len(values) >= max(MIN_SAMPLES, self.span.duration_s * RATES_HZ[sensor] / 2) else None
        )

    def at(self, span: Span) -> "Example":
        return replace(self, span=span)

    def is_isolated(self, sensor: Sensor) -> bool:
        """The piece was cut out beforehand, so there is no stream to find it in."""
        start_s = self.span.start_s
        return not self.grids[sensor].between(start_s - LABEL_MARGIN_S, start_s - LABEL_MARGIN_S / 4).size


def gridded(raw: Grids) -> Grids:
    return {
        sensor: on_optical_grid(series) if sensor == "ppg" else on_grid(series)
        for sensor, series in raw.items()
    }


def grids_around(body: Body, placement: Placement, span: Span, sensors: frozenset[Sensor]) -> Grids:
    """What the streams hold around a span, up to the moment at which it was known to be over."""
    grids = {}
    for sensor in sorted(sensors):
        if stream := body.stream(placement, sensor):
            start_s, end_s = span.start_s - LEAD_S[sensor], min(span.end_s + TAIL_S, span.known_s)
            optical = sensor == "ppg"
            grids[sensor] = (
                on_optical_grid(stream.raw(start_s, end_s)) if optical else stream.grid(start_s, end_s)
            )
    return grids


def cut(grids: Grids, name: str | None, span: Span) -> Example:
    """An example with a clock of its own that starts near zero, and a copy of just its own samples."""
    zero_s, pieces = math.floor(span.start_s), {}
    for sensor, grid in grids.items():
        piece, rate_hz = grid.between(span.start_s - LEAD_S[sensor], span.end_s + TAIL_S), RATES_HZ[sensor]
        if piece.size:
            pieces[sensor] = Series(
                np.round((piece.time_s - zero_s) * rate_hz) / rate_hz, piece.values.copy()
            )
    return Example(name, Span(span.start_s - zero_s, span.end_s - zero_s), pieces)


def ordinary_examples(grids: Grids, labels: Sequence[Label]) -> list[Example]:
    """The unlabelled stretches in which anything may have moved."""
    examples = []
    for stretch in _unlabelled(grids, labels):
        for span in [stretch] if "ppg" in grids else _moving(grids["acc"], stretch):
            for start_s in np.arange(span.start_s, span.end_s, ORDINARY_PIECE_S).tolist():
                examples.append(cut(grids, None, Span(start_s, min(start_s + ORDINARY_PIECE_S, span.end_s))))
    return [example for example in examples if any(example.inside(sensor) is not None for sensor in grids)]


def within_limit(examples: Sequence[Example]) -> list[Example]:
    """Every gesture, and the newest counter-examples up to the limit; corrections are the last to go."""
    counter = [example for example in reversed(examples) if example.name is None]
    counter.sort(key=lambda example: not example.mistaken)
    totals_s = np.cumsum([example.span.duration_s + 2 * TAIL_S for example in counter])
    dropped = set(counter[int(totals_s.searchsorted(MAX_ORDINARY_S)) :])
    return [example for example in examples if example not in dropped]


def _unlabelled(grids: Grids, labels: Sequence[Label]) -> list[Span]:
    if not grids.keys() & {"acc", "ppg"}:
        return []
    times_s = grids["ppg" if "ppg" in grids else "acc"].time_s
    free = np.ones(len(times_s), bool)
    for label in labels:
        first, stop = times_s.searchsorted((label.start_s - LABEL_MARGIN_S, label.end_s + LABEL_MARGIN_S))
        free[first:stop] = False
    free[1:] &= np.diff(times_s) < LABEL_MARGIN_S
    edges = np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2)
    return [Span(float(times_s[first]), float(times_s[stop - 1])) for first, stop in edges]


def _moving(acceleration: Series, stretch: Span) -> list[Span]:
    spans = movements_in(acceleration.between(stretch.start_s, stretch.end_s), _ANY_MOVEMENT)
    margin_s = LABEL_MARGIN_S / 2
    return [
        Span(max(span.start_s - margin_s, stretch.start_s), min(span.end_s + margin_s, stretch.end_s))
        for span in spans
    ]
