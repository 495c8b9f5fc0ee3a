"""The four ways to tell whether an impact was a fall: a trained network, and three thresholds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from wearable2mqtt.algorithms.dsp import moving_mean, norm
from wearable2mqtt.algorithms.falls.features import features
from wearable2mqtt.algorithms.falls.impacts import TRIGGER_G, Jolt
from wearable2mqtt.algorithms.falls.model import Ensemble, shipped_model
from wearable2mqtt.algorithms.falls.options import FallOptions, Sensitivity, ThresholdName
from wearable2mqtt.algorithms.falls.window import AFTER_S, NEAR_S, RANGE_G, Window
from wearable2mqtt.algorithms.names import LIMBS, Placement
from wearable2mqtt.algorithms.resampling import GRID_HZ, interpolated, on_grid
from wearable2mqtt.algorithms.samples import Floats

NEEDED_LOG_ODDS: dict[Sensitivity, float] = {"low": 2.0, "medium": 0.9, "high": -0.5}
CLEAR_LOG_ODDS = 4.0
"""From here on a fall is no borderline case."""
UNJOLTED_LOG_ODDS = -6.0
"""What a device that is on the move, but felt no impact, has to say."""
AGREEING_LOG_ODDS = 1.5
"""Two devices have two chances to err, so the second adds only what it has above this."""
STRONGEST_DOUBT_LOG_ODDS = -4.0
"""The most that the second can take away: it cannot veto a clear fall."""
CUT_OFF_LOG_ODDS = 1.0
"""Added when the signal ends with the impact: a body on the floor shields the radio, or breaks the device."""
CUT_OFF_WITHIN_S = 1.0

FALL_INDEX_S = 0.4
AT_THE_LIMIT_G = 0.05


class Verdict(NamedTuple):
    witnesses: list[Placement]
    """The devices that took it for a fall, the surest first."""
    borderline: bool = False


class Evidence(NamedTuple):
    witnesses: list[Placement]
    log_odds: float


class Judge(Protocol):
    def wants(self, jolt: Jolt) -> bool:
        """Whether the jolt is worth cutting windows for."""

    def verdict(self, windows: Mapping[Placement, Window]) -> Verdict | None:
        """From every worn device's view of the same seconds; None if it was no fall."""


def judge_for(options: FallOptions) -> Judge | None:
    if options.detector == "off":
        return None
    if options.detector == "trained":
        return TrainedJudge(
            shipped_model("limb_"), shipped_model("trunk_"), NEEDED_LOG_ODDS[options.sensitivity]
        )
    return ThresholdJudge(THRESHOLDS[options.detector], options.sensitivity)


def peak_g(window: Window) -> float:
    """Total acceleration: the length of the vector, at its highest."""
    return float(norm(window.raw_near_impact().values).max(initial=0.0))


@dataclass(frozen=True)
class TrainedJudge:
    limb: Ensemble
    trunk: Ensemble
    needed_log_odds: float

    def wants(self, jolt: Jolt) -> bool:
        return jolt.settled

    def verdict(self, windows: Mapping[Placement, Window]) -> Verdict | None:
        """By the impact alone. The detector also weighs what came before and after."""
        evidence = self.evidence(windows)
        if evidence is None or evidence.log_odds < self.needed_log_odds:
            return None
        return Verdict(evidence.witnesses, evidence.log_odds < CLEAR_LOG_ODDS)

    def evidence(self, windows: Mapping[Placement, Window]) -> Evidence | None:
        odds = {
            placement: self._log_odds(placement, window)
            for placement, window in windows.items()
            if window.moved
        }
        if not odds:
            return None
        surest, *others = sorted(odds, key=odds.__getitem__, reverse=True)
        return Evidence([surest, *(other for other in others if odds[other] > 0)], fused(odds))

    def _log_odds(self, placement: Placement, window: Window) -> float:
        if peak_g(window) < TRIGGER_G:
            return UNJOLTED_LOG_ODDS
        model = self.limb if placement in LIMBS else self.trunk
        cut_off = window.missing_s[1] > AFTER_S - CUT_OFF_WITHIN_S
        return model.log_odds(features([window])[0]) + CUT_OFF_LOG_ODDS * cut_off


def fused(log_odds: Mapping[Placement, float]) -> float:
    """The surer of limb and trunk leads. The other can add to it, or take a bounded amount away."""
    groups = [
        [odds for place, odds in log_odds.items() if (place in LIMBS) is limb] for limb in (True, False)
    ]
    lead, *other = sorted((max(group) for group in groups if group), reverse=True)
    return lead + sum(max(odds - AGREEING_LOG_ODDS, STRONGEST_DOUBT_LOG_ODDS) for odds in other)


def fall_index_g(window: Window) -> float:
    """The root of the summed squared differences between samples at 25 Hz, over a short span."""
    values = on_grid(window.raw_near_impact()).values
    if len(values) < 2:
        return 0.0
    cells = round(FALL_INDEX_S * GRID_HZ)
    return float(np.sqrt(cells * moving_mean(np.square(np.diff(values, axis=0)).sum(axis=1), cells).max()))


def vertical_g(window: Window) -> float:
    """The highest absolute acceleration along gravity, whose direction is the mean over a second."""
    near = window.raw_near_impact()
    around_s = near.time_s[:, None] + np.linspace(-NEAR_S / 2, NEAR_S / 2, GRID_HZ)
    gravity: Floats = interpolated(window.raw, around_s.ravel()).reshape(*around_s.shape, 3).mean(axis=1)
    along = (near.values * gravity).sum(axis=1) / np.maximum(norm(gravity), 0.1)
    return float(np.abs(along).max(initial=0.0))


class Threshold(NamedTuple):
    measure: Callable[[Window], float]
    limb_g: float
    clipped_limb_g: float
    """For a sensor that ran into its 2 g limit, and so could never reach `limb_g`."""
    trunk_g: float


THRESHOLDS: dict[ThresholdName, Threshold] = {
    "total_acceleration": Threshold(peak_g, 4.3, 2.8, 2.2),
    "fall_index": Threshold(fall_index_g, 4.7, 3.8, 1.9),
    "vertical_acceleration": Threshold(vertical_g, 3.0, 2.3, 2.0),
}
THRESHOLD_FACTORS: dict[Sensitivity, float] = {"low": 1.15, "medium": 1.0, "high": 0.8}


@dataclass(frozen=True)
class ThresholdJudge:
    threshold: Threshold
    sensitivity: Sensitivity

    def wants(self, jolt: Jolt) -> bool:
        return True

    def verdict(self, windows: Mapping[Placement, Window]) -> Verdict | None:
        """Every device that is on the move must pass its threshold."""
        moving = [place for place, window in windows.items() if window.moved]
        return Verdict(moving) if moving and all(self._passes(p, windows[p]) for p in moving) else None

    def _passes(self, placement: Placement, window: Window) -> bool:
        measure, limb_g, clipped_limb_g, trunk_g = self.threshold
        if abs(np.abs(window.raw.values).max() - RANGE_G) < AT_THE_LIMIT_G:
            limb_g = clipped_limb_g
        needed_g = limb_g if placement in LIMBS else trunk_g
        return measure(window) >= THRESHOLD_FACTORS[self.sensitivity] * needed_g
