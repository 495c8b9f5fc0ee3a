"""The PPG tracker, heartpy and neurokit2 on the same recordings: error, coverage and speed.

Needs the `benchmark` extra. Each rival gets every reference window of the first channel at the device's
own rate, the way up that suits it best. The tracker's time includes resampling and the sensing policy.
"""

import contextlib
import math
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

from lab.accuracy.heart import rate_errors
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import mean
from lab.datasets import data_parser
from lab.detector_bench import DetectorBench
from wearable2mqtt.algorithms.heart.detector import HeartDetector
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.heart.readings import MAX_BPM, MIN_BPM
from wearable2mqtt.algorithms.samples import Floats

POLARITY_SAMPLE = 20
"""Every so many windows decide which way up a rival gets a set."""

Rival = Callable[[Floats, float], float]


class Window(NamedTuple):
    light: Floats
    rate_hz: float
    true_bpm: float


def heartpy_bpm(light: Floats, rate_hz: float) -> float:
    heartpy = import_module("heartpy")
    filtered = heartpy.filter_signal(light, [0.7, 3.5], rate_hz, order=3, filtertype="bandpass")
    with contextlib.suppress(heartpy.exceptions.BadSignalWarning):
        return float(heartpy.process(filtered, rate_hz, bpmmin=MIN_BPM, bpmmax=MAX_BPM)[1]["bpm"])
    return math.nan


def neurokit2_bpm(light: Floats, rate_hz: float) -> float:
    neurokit2 = import_module("neurokit2")
    with contextlib.suppress(IndexError):  # What it raises on a window without a wave.
        peaks = neurokit2.ppg_findpeaks(neurokit2.ppg_clean(light, rate_hz), rate_hz)["PPG_Peaks"]
        if len(peaks) > 1:
            return float(60 * rate_hz / np.diff(peaks).mean())
    return math.nan


RIVALS: dict[str, Rival] = {"heartpy": heartpy_bpm, "neurokit2": neurokit2_bpm}


def reference_windows(recording: Recording) -> list[Window]:
    """Evenly sampled, as the rivals assume."""
    table = recording.table(min(recording.only("*.ppg").streams))
    rate_hz = (len(table) - 1) / (table[-1, 0] - table[0, 0])
    return [
        Window(np.interp(np.arange(start_s, end_s, 1 / rate_hz), table[:, 0], table[:, 1]), rate_hz, bpm)
        for start_s, end_s, bpm in recording.truth["heart_rate"]
    ]


def rival_errors(rival: Rival, windows: list[Window], polarity: int) -> list[float | None]:
    errors = (abs(rival(polarity * light, rate_hz) - bpm) for light, rate_hz, bpm in windows)
    return [None if math.isnan(error) else error for error in errors]


def mean_error(errors: list[float | None]) -> float:
    return mean(error for error in errors if error is not None)


def report(set_name: str, method: str, errors: list[float | None], cpu_s: float) -> None:
    coverage = mean(error is not None for error in errors)
    window_ms = 1000 * cpu_s / len(errors)
    print(f"{set_name:14}{method:12}{mean_error(errors):10.2f}{coverage:10.3f}{window_ms:14.2f}", flush=True)


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    bench = DetectorBench(data, lambda body, _: HeartDetector(body, HeartOptions()))
    warnings.simplefilter("ignore")
    print(f"{'set':14}{'method':12}{'error bpm':>10}{'coverage':>10}{'ms a window':>14}")
    for name, recordings in bench.having(lambda r: "heart_rate" in r.truth and r.only("*.ppg").streams):
        bench.cpu_s = 0.0
        errors = rate_errors(bench.analyze(recordings))
        report(name, "tracker", errors, bench.cpu_s)
        windows = [window for recording in recordings for window in reference_windows(recording)]
        for method, rival in RIVALS.items():
            tried = {way: mean_error(rival_errors(rival, windows[::POLARITY_SAMPLE], way)) for way in (1, -1)}
            started_s = time.process_time()
            errors = rival_errors(rival, windows, min(tried, key=tried.__getitem__))
            report(name, method, errors, time.process_time() - started_s)


if __name__ == "__main__":
    main()
