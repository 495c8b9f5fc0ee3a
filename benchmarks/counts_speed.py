"""Activity counts against ActiGraph's own agcounts package: the same answer, and the time taken."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from agcounts.extract import get_counts  # type: ignore[import-not-found,import-untyped,unused-ignore]

from wearable2mqtt.algorithms.sleep.counts import NATIVE_RATES_HZ, activity_counts

DURATION_S = 3600
EPOCH_S = 60
REPEATS = 3


def best_time_s(work: Callable[[], Any]) -> float:
    times_s = []
    for _ in range(REPEATS):
        started_s = time.process_time()
        work()
        times_s.append(time.process_time() - started_s)
    return min(times_s)


def main() -> None:
    for rate_hz in NATIVE_RATES_HZ:
        signal = np.random.default_rng(0).normal((0, 0, 1), 0.3, (DURATION_S * rate_hz, 3)).round(3)
        ours, theirs = (partial(count, signal, rate_hz, EPOCH_S) for count in (activity_counts, get_counts))
        ours_s, theirs_s = best_time_s(ours), best_time_s(theirs)
        print(
            f"an hour at {rate_hz} Hz: {1000 * ours_s:.0f} ms, agcounts {1000 * theirs_s:.0f} ms, "
            f"{theirs_s / ours_s:.1f} times as fast; same counts: {np.array_equal(ours(), theirs())}"
        )


if __name__ == "__main__":
    main()
