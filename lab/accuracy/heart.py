"""Heart rate from PPG, and beats from the chest accelerometer, against ECG."""

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, f1, inside, mean, median


def rate_errors(recordings: list[Recording]) -> list[float | None]:
    """The error in each reference window from what was known 2 s after it; None where nothing was."""
    errors: list[float | None] = []
    for r in recordings:
        rates = sorted(r.of("heart_rate"), key=lambda e: e["time"])
        for start, end, bpm in r.truth["heart_rate"]:
            centre = (start + end) / 2
            near = [
                (e["time"], e["bpm"])
                for e in rates
                if abs(e["time"] - centre) <= 4 and e["decided"] <= end + 2.01
            ]
            errors.append(abs(float(np.interp(centre, *np.array(near).T)) - bpm) if near else None)
    return errors


def ppg(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: "heart_rate" in r.truth and r.only("*.ppg").streams):
        errors = rate_errors(bench.analyze(recordings))
        yield f"{name}.error_bpm", mean(error for error in errors if error is not None)
        yield f"{name}.coverage", mean(error is not None for error in errors)


def scg(bench: Bench) -> Metrics:
    hits = found = wanted = paired = 0
    done = bench.analyze(
        [r for _, recordings in bench.having(lambda r: "beats" in r.truth) for r in recordings]
    )
    for r in done:
        beats = np.array(r.truth["beats"])
        phases = [e for e in r.of("heart_phase") if beats[0] - 0.02 <= e["time"] <= beats[-1] + 0.25]
        nearest = {int(np.searchsorted(beats, e["time"] + 0.02)) - 1: e for e in reversed(phases)}
        matched = [(beats[i], e) for i, e in nearest.items() if e["time"] - beats[i] <= 0.25]
        hits, found, wanted = hits + len(matched), found + len(phases), wanted + len(beats)
        paired += sum(0.28 <= (e["diastole"] or 0) - beat <= 0.55 for beat, e in matched)
    yield "ecg.systole_f1", f1(hits, found, wanted)
    yield "ecg.systole_precision", hits / max(found, 1)
    yield "ecg.plausible_diastoles", paired / max(hits, 1)
    yield "ecg.error_bpm", mean(error for error in rate_errors(done) if error is not None)
    yield "ecg.median_delay_s", median(e["decided"] - e["time"] for r in done for e in r.of("heart_phase"))
    for name, recordings in bench.having(lambda r: "no reference" in r.truth.get("label", "")):
        shares = []
        for r in bench.analyze(recordings):
            times = r.table("chest.acc")[::100, 0]
            spans = [(e["time"] - 4, e["time"] + 4) for e in r.of("heart_rate") if 35 < e["bpm"] < 130]
            shares.append(mean(inside(times, spans)))
        yield f"{name}.coverage", mean(shares)
