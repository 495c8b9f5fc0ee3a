"""A night's figures, from its epochs and their labels."""

import re

import numpy as np

from wearable2mqtt.algorithms.sleep.epochs import (
    ACTIVE_S,
    DOFFED,
    EPOCH_S,
    HEART_RATE,
    MISSING,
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
    busy_share,
    level,
    runs,
    up_and_about,
)
from wearable2mqtt.algorithms.sleep.events import SleepSummary, Trace
from wearable2mqtt.algorithms.sleep.stages import STAGES, Stager, shipped_stager
from wearable2mqtt.algorithms.sleep.wording import message

MAX_LATENCY_EPOCHS = 120 * PER_MINUTE
UP_EPOCHS = 4
"""A busy spell this long, the epoch that shows it included, means that the wearer was not in bed yet."""
NAP_BELOW_MIN = 180
RESTING_PERCENTILE = 10
MIN_HEART_EPOCHS = 10
SHORTEST_NIGHT_MIN = 90
"""Of sleep that lies in the night's hours, or that was cut short."""
LOSS_EPOCHS = 10 * PER_MINUTE
WAKING_EPOCHS = 4
"""With no more than these between the last sleep and a loss of data, no waking was seen."""
STAGE_OF_LETTER = {"W": "awake"} | {stage[0]: stage for stage in STAGES}


def summarise(
    log: EpochLog, asleep: Flags, earliest: int, at_night: bool = False, stager: Stager | None = None
) -> SleepSummary:
    """`asleep` has a flag for each row of the log, and the night cannot have begun before row `earliest`."""
    periods = runs(asleep)
    if periods:
        onset, end = periods[0][0], periods[-1][1]
        in_bed = _went_to_bed(log.table, max(earliest, onset - MAX_LATENCY_EPOCHS), onset)
    else:
        in_bed, onset, end = earliest, len(asleep), len(asleep)
    lost = _lost_after(log.table[end:]) if periods else 0
    letters = _stage_letters(log.table, asleep, stager)[in_bed:end]
    cut_short = bool(lost or (periods and len(asleep) - end <= WAKING_EPOCHS))
    table, asleep = log.table[in_bed:end], asleep[in_bed:end]
    worn = table[:, WEAR] == WORN
    wake = (worn & ~asleep)[onset - in_bed :]
    between_sleeps = runs(~asleep[onset - in_bed :])
    short_night = (at_night or lost) and _minutes(asleep) >= SHORTEST_NIGHT_MIN
    summary = SleepSummary(
        time_s=log.time_of(end),
        in_bed=log.time_of(in_bed),
        periods=[(log.time_of(first), log.time_of(stop)) for first, stop in periods],
        total_sleep_min=_minutes(asleep),
        onset_latency_min=(onset - in_bed) / PER_MINUTE if periods else None,
        wake_after_onset_min=_minutes(wake),
        efficiency=round(_minutes(asleep) / _minutes(worn), 3) if periods else None,
        awakenings=sum(_minutes(wake[first:stop]) >= 1 for first, stop in between_sleeps),
        resting_heart_rate=_resting_heart_rate(table[asleep]),
        unmonitored_min=_minutes(~worn) + lost / PER_MINUTE,
        nap=bool(periods) and (end - onset) / PER_MINUTE < NAP_BELOW_MIN and not short_night,
        trace=_trace(table, asleep),
        cut_short=cut_short,
    )
    if letters:
        _add_stages(summary, letters, log.time_of(in_bed))
    summary.message = message(summary)
    return summary


def _lost_after(after_sleep: Table) -> int:
    """The epochs of a loss of data that began before the wearer was seen to wake."""
    losses = runs(after_sleep[:, WEAR] == MISSING)
    return next(
        (stop - first for first, stop in losses if first <= WAKING_EPOCHS and stop - first >= LOSS_EPOCHS), 0
    )


def _stage_letters(table: Table, asleep: Flags, stager: Stager | None) -> str:
    stages = (stager or shipped_stager()).stages(table, asleep) if table[asleep, HEART_RATE].any() else None
    return "" if stages is None else "".join(STAGES[stage][0] for stage in stages.tolist())


def _add_stages(summary: SleepSummary, letters: str, start_s: float) -> None:
    trace = summary.trace
    trace.stages = "".join(new if old == "S" else old for old, new in zip(trace.states, letters, strict=True))
    summary.stages = [
        (start_s + EPOCH_S * run.start(), start_s + EPOCH_S * run.end(), STAGE_OF_LETTER[run[1]])
        for run in re.finditer(r"(.)\1*", trace.stages)
        if run[1] in STAGE_OF_LETTER
    ]
    summary.stage_min = {stage: trace.stages.count(stage[0]) / PER_MINUTE for stage in STAGES}


def _minutes(flags: Flags) -> float:
    return int(flags.sum()) / PER_MINUTE


def _went_to_bed(table: Table, earliest: int, onset: int) -> int:
    """The row after the last walk, the last busy spell, or the last time that the device was not worn."""
    before = table[earliest:onset]
    busy = np.where(before[:, ACTIVE_S] == NOT_MEASURED, up_and_about(before), busy_share(before))
    ends = [stop for first, stop in runs(busy > 0) if busy[first:stop].sum() >= UP_EPOCHS - 1]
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
