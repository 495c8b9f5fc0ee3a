"""The last seconds of movement and pulse, for drawing. They are read from the streams' own history."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.scg.events import HeartPhase
from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.algorithms.samples import Floats, Series

WINDOW_S = 9
FULL_SCALE = 100
MIN_SAMPLES = 8
GAP_S = 0.5
SMOOTH_HZ, VIBRATION_HZ = 50, 200
GRAVITY_S, LIGHT_DRIFT_S, BREATH_S = 2.0, 1.2, 0.1
"""Whatever is slower than these is taken out of movement, of the PPG and of the chest's vibration."""
MIN_MOVEMENT_RANGE_G = 0.25
"""So that the noise of a resting sensor is drawn as the flat line that it means."""

Trace = dict[str, Any]


def traces_of(body: Body, beats: Iterable[HeartPhase]) -> dict[str, Any]:
    """Each line runs evenly over the window, with None in the gaps. Beats count from the window's start."""
    start_s = body.now_s - WINDOW_S
    marks = [
        [round(beat.time_s - start_s, 3), beat.diastole and round(beat.diastole - start_s, 3)]
        for beat in beats
        if beat.time_s > start_s
    ]
    return {
        "end_s": body.now_s,
        "window_s": WINDOW_S,
        "movement": _movement(body),
        "pulse": _pulse(body, marks),
    }


def _movement(body: Body) -> Trace | None:
    if not (found := _window(body, "acc")):
        return None
    placement, series = found
    axes = _wiggles(series, body.now_s, SMOOTH_HZ, GRAVITY_S)
    range_g = max(float(np.nanmax(np.abs(axes), initial=0)), MIN_MOVEMENT_RANGE_G)
    return {"source": "acc", "placement": placement, "lines": [_scaled(axis, range_g) for axis in axes]}


def _pulse(body: Body, marks: list[list[float | None]]) -> Trace | None:
    """A vibration in which no heart was found is not drawn: scaled to fit, noise would pass for a pulse."""
    if marks:
        return _vibration(body, marks)
    return _light(body) or (_vibration(body, marks) if body.heart_rate_bpm else None)


def _light(body: Body) -> Trace | None:
    on_skin = [placement for placement, site in body.sites.items() if site.worn is not False]
    if not (found := _window(body, "ppg", on_skin)):
        return None
    placement, series = found
    # More blood lets less light through.
    pulse = -_wiggles(Series(series.time_s, series.values[:, :1]), body.now_s, SMOOTH_HZ, LIGHT_DRIFT_S)[0]
    return {"source": "ppg", "placement": placement, "lines": [_filling(pulse)]}


def _vibration(body: Body, marks: list[list[float | None]]) -> Trace | None:
    if not (found := _window(body, "acc", ("chest", "chest2"))):
        return None
    placement, series = found
    axes = _wiggles(series, body.now_s, VIBRATION_HZ, BREATH_S)
    liveliest = axes[np.nansum(np.square(axes), axis=1).argmax()]
    return {"source": "scg", "placement": placement, "lines": [_filling(liveliest)], "beats": marks}


def _window(
    body: Body, sensor: Sensor, placements: Iterable[Placement] | None = None
) -> tuple[Placement, Series] | None:
    for stream in body.streams(sensor, placements):
        if (series := stream.raw(body.now_s - WINDOW_S)).size >= MIN_SAMPLES:
            return stream.placement, series
    return None


def _wiggles(series: Series, end_s: float, rate_hz: int, slowest_s: float) -> Floats:
    """A row for each channel, less its moving mean; NaN where no sample is near."""
    grid_s = np.linspace(end_s - WINDOW_S, end_s, WINDOW_S * rate_hz + 1)
    rows = np.array([np.interp(grid_s, series.time_s, channel) for channel in series.values.T])
    edges_s = np.concatenate(([-np.inf], series.time_s, [np.inf]))
    after = edges_s.searchsorted(grid_s)
    known = edges_s[after] - edges_s[after - 1] <= GAP_S
    # Weights that taper, and that leave out the gaps and what lies beyond the window.
    kernel = np.hanning(round(slowest_s * rate_hz) | 1)
    weight = np.where(known, np.convolve(known, kernel, "same"), np.nan)
    return np.array([row - np.convolve(row * known, kernel, "same") / weight for row in rows - rows[:, :1]])


def _filling(line: Floats) -> list[int | None]:
    return _scaled(line, float(np.nanmax(np.abs(line), initial=0)) or 1.0)


def _scaled(line: Floats, full_range: float) -> list[int | None]:
    return [None if level != level else round(level) for level in (line * (FULL_SCALE / full_range)).tolist()]
