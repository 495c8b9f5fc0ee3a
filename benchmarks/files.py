"""Speed and memory of reading a long file. The signal is modelled."""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.recordings.reader import Recording
from wearable2mqtt.recordings.writer import RecordingWriter

RATE_HZ = 25
BLOCK_S = 600


def write_days(folder: Path, days: float) -> None:
    rng = np.random.default_rng(0)
    values = rng.normal((0, 0, 1), 0.02, (BLOCK_S * RATE_HZ, 3)).round(3)
    with RecordingWriter(folder) as writer:
        for start_s in range(0, round(days * 86400), BLOCK_S):
            writer.write(Samples("wrist", "acc", start_s + np.arange(len(values)) / RATE_HZ, values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7)
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as scratch:
        write_days(Path(scratch), days)
        started_s = time.process_time()
        samples = sum(len(part.blocks[0].time_s) for part in Recording(Path(scratch)).slices())
        used_s = time.process_time() - started_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{samples:,} samples in {used_s:.1f} s of CPU: {samples / RATE_HZ / used_s:,.0f} times real time")
    print(f"peak memory {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
