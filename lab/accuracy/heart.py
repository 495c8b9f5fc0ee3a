"""Heart rate from PPG, and beats from the chest accelerometer, against ECG."""

from dataclasses import replace

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, f1, inside, mean, median, states

WILD_BPM = 20
QUALITY_BANDS = ((0.0, 0.25), (0.25, 0.5), (0.5, 0.75), (0.75, 1.01))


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


def quality_errors(bench: Bench) -> Metrics:
    """How far off the PPG's readings of each quality are."""
    sets = bench.having(lambda r: "heart_rate" in r.truth and r.only("*.ppg").streams)
    qualities, errors = [], []
    for r in bench.analyze([r for _, recordings in sets for r in recordings]):
        start, end, bpm = np.transpose(r.truth["heart_rate"])
        for e in r.of("heart_rate"):
            if np.abs((start + end) / 2 - e["time"]).min() <= 2:
                qualities.append(e["quality"])
                errors.append(abs(e["bpm"] - np.interp(e["time"], (start + end) / 2, bpm)))
    for low, high in QUALITY_BANDS:
        chosen = [error for quality, error in zip(qualities, errors, strict=True) if low <= quality < high]
        yield f"quality_from_{low}.share", len(chosen) / max(len(errors), 1)
        yield f"quality_from_{low}.error_bpm", mean(chosen)
        yield f"quality_from_{low}.wild_share", mean(error > WILD_BPM for error in chosen)


def ppg(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: "heart_rate" in r.truth and r.only("*.ppg").streams):
        errors = rate_errors(bench.analyze(recordings))
        yield f"{name}.error_bpm", mean(error for error in errors if error is not None)
        yield f"{name}.coverage", mean(error is not None for error in errors)
        yield f"{name}.wild_share", mean(error > WILD_BPM for error in errors if error is not None)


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


def with_modelled_ppg(recording: Recording) -> Recording:
    """Adds a clean PPG at the reference's rate, as a band with both sensors would give."""
    felt = recording.table("wrist.acc")[:, 0]
    time = np.arange(felt[0], felt[-1], 1 / 25)
    start, end, bpm = np.transpose(recording.truth["heart_rate"])
    phase = 2 * np.pi * np.interp(time, (start + end) / 2, bpm).cumsum() / 60 / 25
    wave = sum(np.sin(n * phase) / n**1.5 for n in (1, 2, 3))
    light = 2e4 + 200 * wave + np.random.default_rng(0).normal(0, 10, len(time))
    return replace(recording, streams={**recording.streams, "wrist.ppg": np.column_stack([time, light])})


def relief(name: str, done: list[Recording]) -> Metrics:
    modes = [
        mode
        for r in done
        for mode in states(r.of("sensing"), "mode", np.array(r.truth["heart_rate"])[:, 1], delay=0)
    ]
    yield f"{name}.ppg_off_share", mean(mode != "ppg" for mode in modes)
    yield f"{name}.coverage", mean(error is not None for error in rate_errors(done))
    inertial = rate_errors([replace(r, events=r.of("heart_rate", source="scg")) for r in done])
    yield f"{name}.inertial_error_bpm", mean(error for error in inertial if error is not None)
    yield f"{name}.inertial_wild_share", mean(error > WILD_BPM for error in inertial if error is not None)


def switch(bench: Bench) -> Metrics:
    """One still wrist: how much of the time its accelerometer relieves the PPG, and how well."""
    done = bench.analyze([with_modelled_ppg(r) for r in bench.sets["embrace_rest"]])
    yield from relief("wrist", done)
    for r in done:
        yield from relief(f"{r.truth['subject']}_{r.truth['label'].replace(' ', '_')}", [r])
