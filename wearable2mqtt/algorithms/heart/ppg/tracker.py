"""Heart rate from one optical sensor, a window at a time: right, or absent."""

import math
from typing import NamedTuple

from wearable2mqtt.algorithms.heart.intervals import IRREGULAR_QUALITY
from wearable2mqtt.algorithms.heart.ppg.beats import counted
from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_CELLS, WINDOW_S, Cleaned, cleaned
from wearable2mqtt.algorithms.heart.ppg.follower import JUMP_BPM, STRIDE_BPM, Estimate, RateFollower
from wearable2mqtt.algorithms.heart.readings import Reading
from wearable2mqtt.algorithms.network import Network, shipped_network
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Series

MODEL_FILE, MODEL_FORMAT = "networks.npz", 1

SHORTEST_CELLS = round(3.8 * GRID_HZ)
SHORTEST_HINTED_CELLS = round(2.8 * GRID_HZ)
FULL_CELLS = round(0.9 * WINDOW_CELLS)

# Trust is the log odds that a reading is right.
FINDING_TRUST = 0.5
KEEPING_TRUST = 0.0
LOSING_TRUST = -2.0
PROVING_TRUST = 3.0
SURE_TRUST = 4.5
FULL_TRUST = 6.0
"""Quality runs from no trust to this."""
FINDING_CLARITY = 2.0
FAINT_TRUST, FAINT_CLARITY = 0.8, 2.2
FAINT_WINDOWS = 3
FAINT_COUPLING = (0.25, 0.8)
"""The share of the light that follows the movement. Off the skin it is less; above, only residue is left."""
RESUMING_S = 14.0
CHANGE_BPM_PER_S = 1.0

COUNT_EVERY_WINDOWS = 8
"""Under a trusted line, which an early beat after each normal one also gives, at half the rate."""
SLOW_BPM = 31.0
"""Below it, the wave that follows each beat is late enough to be counted as another."""
IRREGULAR_COUNTS = 3
MAX_IRREGULAR_COUNTS = 6


class PpgModel(NamedTuple):
    rates: Network
    trust: Network


def shipped_model() -> PpgModel:
    package = "wearable2mqtt.algorithms.heart.ppg"
    return PpgModel(*(shipped_network(package, MODEL_FILE, MODEL_FORMAT, f"{n}_") for n in PpgModel._fields))


class Outcome(NamedTuple):
    reading: Reading | None
    pulse: bool | None
    """None while the window is short, the evidence is open, or movement may hide a pulse."""


class PpgTracker:
    def __init__(self, now_s: float, hint_bpm: float | None = None, model: PpgModel | None = None) -> None:
        """`hint_bpm`, another sensor's rate of a moment ago, lets the first short windows count."""
        self._model = model or shipped_model()
        self._follower = RateFollower(self._model.rates, hint_bpm)
        self._founded = hint_bpm is not None
        """The present track has been clear at some time, here or in the sensor that gave the hint."""
        self._coupling = self._read_bpm = 0.0
        self._read_s = -math.inf
        self._windows = self._clear_windows = self._irregular_counts = 0

    def update(self, now_s: float, light: Series, acceleration: Series | None) -> Outcome:
        """Take the newest light and acceleration on the grid, with at least the shortest span of light.

        Light from before the window lets an irregular pulse be counted.
        """
        recent = light.between(now_s - WINDOW_S - 2 / GRID_HZ, now_s)
        gate, full = self._follower.gate, recent.size >= FULL_CELLS
        window = cleaned(recent, acceleration)
        if window is None:
            gate.freeze()
            self._founded, self._irregular_counts = False, 0
            return Outcome(None, False if full else None)
        estimate = self._follower.update(window)
        trust = float(self._model.trust.logits(estimate.grounds)[0])
        founds = self._founds(window, estimate, trust) or self._resumes(now_s, estimate.bpm, trust)
        self._founded = founds or (self._founded and estimate.continues and trust > LOSING_TRUST)
        if irregular := self._irregular(light, window, estimate.bpm, trust):
            return Outcome(irregular, True)
        if not self._founded or trust < KEEPING_TRUST or estimate.strides:
            return Outcome(None, False if gate.absent and full and not self._irregular_counts else None)
        if gate.found:
            self._read_s, self._read_bpm = now_s, estimate.bpm
        quality = min(max(trust / FULL_TRUST, 0.05), 1.0)
        centre_s = float(recent.time_s[0] + recent.time_s[-1]) / 2
        return Outcome(Reading(centre_s, estimate.bpm, quality), gate.found or None)

    def _founds(self, window: Cleaned, estimate: Estimate, trust: float) -> bool:
        """A plain line proves a pulse at once. One that movement half buries must last, at a likely rate."""
        clear = trust >= FAINT_TRUST and estimate.clarity >= FAINT_CLARITY
        self._clear_windows = self._clear_windows + 1 if clear else 0
        # Chance explains more of a short window.
        self._coupling += (window.explained * window.cells / WINDOW_CELLS - self._coupling) / FAINT_WINDOWS
        if self._is_plain(estimate, trust):
            return True
        on_skin = FAINT_COUPLING[0] < self._coupling < FAINT_COUPLING[1]
        return self._clear_windows >= FAINT_WINDOWS and on_skin and estimate.bpm >= STRIDE_BPM

    def _resumes(self, now_s: float, bpm: float, trust: float) -> bool:
        """A track that turns up soon, where the last plain reading could have gone, is the same pulse."""
        gap_s = now_s - self._read_s
        within_reach = abs(bpm - self._read_bpm) <= JUMP_BPM + CHANGE_BPM_PER_S * gap_s
        return gap_s <= RESUMING_S and within_reach and trust >= FINDING_TRUST

    def _is_plain(self, estimate: Estimate, trust: float) -> bool:
        # A very slow pulse's lines lie too close together to stand out, but its beats are unmistakable.
        sure = trust >= SURE_TRUST
        return sure or (
            self._follower.gate.found and trust >= FINDING_TRUST and estimate.clarity >= FINDING_CLARITY
        )

    def _irregular(self, light: Series, window: Cleaned, bpm: float, trust: float) -> Reading | None:
        self._windows += 1
        surely_slow = bpm < SLOW_BPM and trust >= PROVING_TRUST
        doubted = trust < PROVING_TRUST or self._irregular_counts or not self._windows % COUNT_EVERY_WINDOWS
        pace = counted(light) if doubted and not window.moving and not surely_slow else None
        change = -1 if pace is None else 1 if pace.irregular else -2
        self._irregular_counts = min(max(self._irregular_counts + change, 0), MAX_IRREGULAR_COUNTS)
        if pace is None or self._irregular_counts < IRREGULAR_COUNTS:
            return None
        return Reading(float(light.time_s[0] + light.time_s[-1]) / 2, pace.bpm, IRREGULAR_QUALITY)
