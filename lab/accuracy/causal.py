"""No event may depend on later samples."""

import json
from functools import partial

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.gestures import enrolment
from lab.accuracy.labelled import by_person
from lab.accuracy.metrics import Metrics


def before(table: np.ndarray, end_s: float) -> np.ndarray:
    return table[table[:, 0] < end_s, :]


def causal(bench: Bench) -> Metrics:
    """Events decided before a cut must not depend on what comes after it."""
    chosen = [max(rs, key=lambda r: bool(r.truth.get("falls"))) for rs in bench.sets.values()]
    whole = [r.edited(partial(before, end_s=7200)) for r in chosen]
    _, gesturing = next(bench.having(lambda r: "unsure" in r.truth))
    options = "--gestures", bench.train(enrolment(by_person(gesturing)[0])[0])
    cuts = [0.6 * r.table(min(r.streams))[-1, 0] for r in whole]
    parts = [r.edited(partial(before, end_s=cut)) for r, cut in zip(whole, cuts, strict=False)]
    compared = differing = 0
    for part, *pair in zip(
        parts, bench.analyze(whole, *options), bench.analyze(parts, *options), strict=False
    ):
        end = min(part.table(stream)[-1, 0] for stream in part.streams) - 2
        a, b = ({json.dumps(e, sort_keys=True) for e in r.events if e["decided"] < end} for r in pair)
        compared, differing = compared + len(a), differing + len(a ^ b)
    yield "events_compared", compared
    yield "events_differing", differing
