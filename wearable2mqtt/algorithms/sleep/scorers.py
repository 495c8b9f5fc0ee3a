"""Every scorer behind one interface: a live chance of sleep, and labels with hindsight."""

from abc import ABC, abstractmethod

import numpy as np

from wearable2mqtt.algorithms.network import Network, shipped_network
from wearable2mqtt.algorithms.sleep import actigraphy
from wearable2mqtt.algorithms.sleep.epochs import (
    COUNTS,
    MINUTE_TURN,
    MISSING,
    NOT_MEASURED,
    PER_MINUTE,
    WEAR,
    WORN,
    Flags,
    Table,
    bridged,
    in_bed,
    level,
    runs,
)
from wearable2mqtt.algorithms.sleep.features import BEHIND, HINDSIGHT_SPANS, LIVE_AHEAD, LIVE_SPANS, features

MODEL_FILE = "scorer.npz"
MODEL_FORMAT = 2
USES = ("live", "night", "nap")
HINDSIGHT_CHANCE = 0.62
LEAST_SLEEP_EPOCHS = 3
"""A flicker over the threshold would otherwise set the onset, and add an awakening."""
SADEH_UP_TO_YEARS = 25
VOTING_EPOCHS = 10


class Scorer(ABC):
    ahead: int
    """How many later epochs a live decision waits for."""
    asleep_from: float
    awake_below: float
    needs_counts = False

    @abstractmethod
    def chance(self, table: Table, row: int) -> float:
        """That the wearer slept in that row, which has `ahead` rows after it."""

    @abstractmethod
    def hindsight(self, table: Table) -> Flags:
        """The rows that were sleep."""

    def hindsight_of_nap(self, table: Table) -> Flags:
        """The same for a short sleep, which the waking on both its sides must not outweigh."""
        return self.hindsight(table)


class TrainedScorer(Scorer):
    ahead, asleep_from, awake_below = LIVE_AHEAD, 0.68, 0.55

    def __init__(
        self, live: Network, night: Network, nap: Network | None = None, by_rate: bool = False
    ) -> None:
        self.live, self.night, self.nap, self.by_rate = live, night, nap or night, by_rate

    def chance(self, table: Table, row: int) -> float:
        first = _first_row_needed(table, row)
        row_features = features(table[first:], LIVE_SPANS, np.array([row - first]), self.by_rate)
        return float(self.live.probabilities(row_features[0])[1])

    def hindsight(self, table: Table) -> Flags:
        return self._labels(self.night, table)

    def hindsight_of_nap(self, table: Table) -> Flags:
        return self._labels(self.nap, table)

    def _labels(self, network: Network, table: Table) -> Flags:
        chances = network.probabilities(features(table, HINDSIGHT_SPANS, by_rate=self.by_rate))[:, 1]
        asleep: Flags = (chances >= HINDSIGHT_CHANCE) & in_bed(table)
        for first, stop in runs(asleep):
            asleep[first:stop] = stop - first >= LEAST_SLEEP_EPOCHS
        return asleep


class PublishedScorer(Scorer):
    """Live, sleep takes five sleeping minutes in a row, and ends with two waking ones among five."""

    asleep_from, awake_below = 0.95, 0.65

    def __init__(self, name: str) -> None:
        self._on_counts, minutes_ahead = {
            "angle": (None, actigraphy.ANGLE_AHEAD),
            "cole_kripke": (actigraphy.cole_kripke, actigraphy.COLE_KRIPKE_AHEAD),
            "sadeh": (actigraphy.sadeh, actigraphy.SADEH_AHEAD),
        }[name]
        self.ahead = PER_MINUTE * (minutes_ahead + 1) - 1
        self.needs_counts = self._on_counts is not None

    def chance(self, table: Table, row: int) -> float:
        first = _first_row_needed(table, row)
        votes = self.hindsight(table[first:])[: row - first + 1][~bridged(table[first : row + 1])]
        return float(votes[-VOTING_EPOCHS:].sum()) / VOTING_EPOCHS

    def hindsight(self, table: Table) -> Flags:
        whole = table[: len(table) - len(table) % PER_MINUTE]
        minutes = whole.reshape(-1, PER_MINUTE, table.shape[1])
        kept = ~bridged(whole).reshape(-1, PER_MINUTE).all(axis=1)
        labels = np.zeros(len(table), bool)
        if kept.any():
            labels[: len(whole)][kept.repeat(PER_MINUTE)] = self._sleeping(minutes[kept]).repeat(PER_MINUTE)
        labels &= in_bed(table)
        return labels

    def _sleeping(self, minutes: Table) -> Flags:
        turned = minutes[:, -1, MINUTE_TURN] >= level(actigraphy.AWAKE_ANGLE_DEG)
        asleep = actigraphy.angle(turned | (minutes[:, :, WEAR] != WORN).all(axis=1))
        if self._on_counts is None:
            return asleep
        # A stream too slow for counts would read as zero, and so as sleep: the angle stands in.
        counts = minutes[:, :, COUNTS]
        by_counts = self._on_counts(counts.clip(0).sum(axis=1, dtype=float))
        return np.where((counts != NOT_MEASURED).any(axis=1), by_counts, asleep)


def _first_row_needed(table: Table, row: int) -> int:
    """The start of a minute, far enough back to score `row`."""
    first = max(row - BEHIND, 0) // PER_MINUTE * PER_MINUTE
    return 0 if (table[first:row, WEAR] == MISSING).any() else first


def scorer_named(name: str, age_years: float | None) -> Scorer:
    if name == "trained":
        package = __name__.rpartition(".")[0]
        live, night, nap = (shipped_network(package, MODEL_FILE, MODEL_FORMAT, f"{use}_") for use in USES)
        return TrainedScorer(live, night, nap, by_rate=True)
    if name == "by_age":
        name = "sadeh" if age_years is not None and age_years <= SADEH_UP_TO_YEARS else "cole_kripke"
    return PublishedScorer(name)
