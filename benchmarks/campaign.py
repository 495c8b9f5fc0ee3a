"""Falls and calls for help among faults: `python -m benchmarks.campaign`. Exits 1 if any is lost."""

import contextlib
import io
import logging
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from lab.datasets import data_parser
from lab.rigs.campaign import Outcome, Trial, recorded_falls
from lab.rigs.house import House
from lab.rigs.live_campaign import FAULTS, LiveTrial

FALLS = 100


def one_trial(seed: int, falls: list) -> Outcome:
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patches:
        house = House(Path(folder), patches)
        try:
            return Trial(house, seed, falls).run()
        finally:
            house.close()


def live(falls: list, rounds: int, seed: int) -> int:
    """Each fault in turn, at a random moment among the impacts."""
    rng, failed = random.Random(seed), False
    for fault in list(FAULTS) * rounds:
        wearers, lasts_s = (20, 60) if fault == "starved daemon" else (5, rng.uniform(1, 12))
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            lost, delays_s = LiveTrial(Path(folder), rng.sample(falls, wearers)).run(
                fault, rng.uniform(11, 19), lasts_s
            )
        calls = ", ".join("lost" if delay_s is None else f"{delay_s:.1f} s" for delay_s in delays_s)
        print(
            f"{fault} for {lasts_s:.0f} s: {len(lost)} of {wearers} falls lost; the two calls: {calls}",
            flush=True,
        )
        failed |= bool(lost) or None in delays_s
    return int(failed)


def main() -> int:
    parser = data_parser(__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    parser.add_argument(
        "--live", type=int, metavar="ROUNDS", help="with real processes and Mosquitto instead"
    )
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO if arguments.trials == 1 else logging.CRITICAL)
    logging.getLogger("asyncio").setLevel(logging.WARNING)
    falls, counts = recorded_falls(arguments.data, FALLS), Counter()
    if arguments.live:
        return live(falls, arguments.live, arguments.seed)
    for seed in range(arguments.seed, arguments.seed + arguments.trials):
        outcome = one_trial(seed, falls)
        counts[outcome.happening, outcome.result] += 1
        if outcome.result == "lost":
            print(outcome, flush=True)
    for (happening, result), count in sorted(counts.items()):
        print(f"{happening:8}{result:16}{count:5}")
    return int(any(result == "lost" for _, result in counts))


if __name__ == "__main__":
    sys.exit(main())
