"""A night's figures, from its epochs and their labels."""

import numpy as np

from wearable2mqtt.algorithms.sleep.epochs import (
    ACTIVE_S,
    DOFFED,
    EPOCH_S,
    HEART_RATE,
    NOT_MEASURED,
    OUT_OF_BED,
    PER_MINUTE,
    TURN,
    TURNED,
    WEAR,
    WORN,
    EpochLog,
    Flags,
    Table,
    level,
    runs,
    up_and_about,
)
from wearable2mqtt.algorithms.sleep.events import SleepSummary, Trace

MAX_LATENCY_EPOCHS = 120 * PER_MINUTE
UP_EPOCHS = 4
"""So many busy epochs in a row mean that the wearer was not in bed yet."""
NAP_BELOW_MIN = 180
RESTING_PERCENTILE = 10
MIN_HEART_EPOCHS = 10


def summarise(log: EpochLog, asleep: Flags, earliest: int) -> SleepSummary:
    """`asleep` has a flag for each row of the log, and the night cannot have begun before row `earliest`."""
    periods = runs(asleep)
    if periods:
        onset, end = periods[0][0], periods[-1][1]
        in_bed = _went_to_bed(log.table, max(earliest, onset - MAX_LATENCY_EPOCHS), onset)
    else:
        in_bed, onset, end = earliest, len(asleep), len(asleep)
    table, asleep = log.table[in_bed:end], asleep[in_bed:end]
    worn = table[:, WEAR] == WORN
    wake = (worn & ~asleep)[onset - in_bed :]
    between_sleeps = runs(~asleep[onset - in_bed :])
    return SleepSummary(
        time_s=log.time_of(end),
        in_bed=log.time_of(in_bed),
        periods=[(log.time_of(first), log.time_of(stop)) for first, stop in periods],
        total_sleep_min=_minutes(asleep),
        onset_latency_min=(onset - in_bed) / PER_MINUTE if periods else None,
        wake_after_onset_min=_minutes(wake),
        efficiency=round(_minutes(asleep) / _minutes(worn), 3) if periods else None,
        awakenings=sum(_minutes(wake[first:stop]) >= 1 for first, stop in between_sleeps),
        resting_heart_rate=_resting_heart_rate(table[asleep]),
        unmonitored_min=_minutes(~worn),
        nap=bool(periods) and (end - onset) / PER_MINUTE < NAP_BELOW_MIN,
        trace=_trace(table, asleep),
    )


def _minutes(flags: Flags) -> float:
    return int(flags.sum()) / PER_MINUTE


def _went_to_bed(table: Table, earliest: int, onset: int) -> int:
    """The row after the last walk, the last busy spell, or the last time that the device was not worn."""
    before = table[earliest:onset]
    ends = [stop for first, stop in runs(up_and_about(before)) if stop - first >= UP_EPOCHS]
    ends += [stop for _, stop in runs((before[:, OUT_OF_BED] > 0) | (before[:, WEAR] != WORN))]
    return earliest + max(ends, default=0)


def _resting_heart_rate(sleep: Table) -> float | None:
    rates = sleep[sleep[:, HEART_RATE] > 0, HEART_RATE]
    return (
        round(float(np.percentile(rates, RESTING_PERCENTILE)), 1) if len(rates) >= MIN_HEART_EPOCHS else None
    )


def _trace(table: Table, asleep: Flags) -> Trace:
    wear, active_s = table[:, WEAR], table[:, ACTIVE_S]
    by_turn = (table[:, TURN] - TURNED + 1).clip(0) / (level(180) - TURNED + 1)
    movement = np.where(active_s == NOT_MEASURED, by_turn, active_s / EPOCH_S).clip(0, 1) * (wear == WORN)
    return Trace(
        "".join(np.select([asleep, wear == WORN, wear == DOFFED], ["S", "W", "D"], "-")),
        (100 * movement).round().astype(int).tolist(),
        table[:, HEART_RATE].tolist(),
    )
