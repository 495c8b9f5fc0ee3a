"""Gesture figures that `benchmarks.accuracy` does not give: `python -m benchmarks.gestures [PART...]`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.modelled_gestures import FINGER_MOVEMENTS, in_turn, turned_on_the_arm, with_finger_gestures
from lab.accuracy.metrics import inside
from lab.datasets import LabelledRecording, argument_parser, recordings_for_testing
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.gestures.examples import Example, Label, cut, gridded, ordinary_examples
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.movements import Span
from wearable2mqtt.algorithms.gestures.optical.movements import optical_movements_in
from wearable2mqtt.algorithms.gestures.optical.preparation import on_optical_grid
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.resampling import interpolated
from wearable2mqtt.algorithms.samples import Floats, Samples, Series

DAILY_LIFE = ("bangle_steps", "nurse_shifts", "wisdm_watch")
ENROLLED_RECORDINGS = 7
TOLERANCE_S = 0.15
BLOCK_S = 300

Figures = Iterator[tuple[str, float]]
Tables = Mapping[Sensor, Floats]
Take = tuple[Floats, list[Label]]
Edit = Callable[[Floats], Floats]


def examples_in(tables: Tables, labels: Sequence[Label]) -> list[Example]:
    grids = gridded({sensor: Series(table[:, 0], table[:, 1:]) for sensor, table in tables.items()})
    return [cut(grids, name, Span(start, end)) for start, end, name in labels] + ordinary_examples(
        grids, labels
    )


def spotted(
    tables: Tables,
    model: GestureModel | None,
    builtin: tuple[str, ...] = (),
    sos: str | None = None,
    beside: tuple[str, ...] = (),
) -> list[Gesture]:
    """Through the real detector, with only the detectors `beside` it in its pipeline."""
    pipeline = Pipeline()
    pipeline.detectors = {name: pipeline.detectors[name] for name in (*beside, "gestures")}
    pipeline.gestures.use(model)
    pipeline.gestures.enable_builtin(builtin)
    pipeline.gestures.reserve_for_sos(sos)
    events, times_s = [], next(iter(tables.values()))[:, 0]
    for start_s in np.arange(times_s[0], times_s[-1], BLOCK_S).tolist():
        for sensor, table in tables.items():
            rows = table[slice(*table[:, 0].searchsorted((start_s, start_s + BLOCK_S)))]
            pipeline.add(Samples("wrist", sensor, rows[:, 0], rows[:, 1:]))
        events += pipeline.advance(min(start_s + BLOCK_S - 1, times_s[-1]))
    return [event for event in events + pipeline.finish() if isinstance(event, Gesture)]


def hours(table: Floats) -> float:
    steps_s = np.diff(table[:, 0])
    return float(steps_s[steps_s < 2].sum()) / 3600


def builtin(data: Path) -> Figures:
    for name in DAILY_LIFE:
        found, total_h = Counter[str](), 0.0
        for recording in recordings_for_testing(data, name):
            table = recording.table("wrist.acc")
            found.update(event.name for event in spotted({"acc": table}, None, BUILTIN_GESTURES))
            found["shake_as_sos"] += len(spotted({"acc": table}, None, sos="shake"))
            total_h += hours(table)
        for gesture in (*BUILTIN_GESTURES, "shake_as_sos"):
            yield f"{name}.{gesture}.false_per_hour", found[gesture] / total_h


def nights(data: Path) -> Figures:
    """Movements in bed that pass for gestures, and those that would act on someone taken for asleep."""
    models = [train(_examples(takes[:ENROLLED_RECORDINGS])) for takes in _people(data)]
    found: dict[str, list[Gesture]] = {"builtin": [], **{f"model_{n}": [] for n in range(len(models))}}
    in_sleep = dict.fromkeys(found, 0)
    recordings = recordings_for_testing(data, "ichi14_sleep")
    for recording in recordings:
        tables: Tables = {"acc": recording.table("wrist.acc")}
        slept = [span for span in recording.truth["sleep"] if span[2] == "sleep"]
        for name, model in zip(found, [None, *models], strict=True):
            listened = () if model else BUILTIN_GESTURES
            # The sleep state costs far more than the gestures, and matters only where there is one.
            if spotted(tables, model, listened):
                found[name] += (events := spotted(tables, model, listened, beside=("steps", "wear", "sleep")))
                in_sleep[name] += int(inside(np.array([e.time_s for e in events if e.woke]), slept).sum())
    for name, events in found.items():
        yield f"{name}.found_per_night", len(events) / len(recordings)
        yield f"{name}.woke_per_night", sum(event.woke for event in events) / len(recordings)
        yield f"{name}.woke_in_true_sleep_per_night", in_sleep[name] / len(recordings)


def edge_errors_s(light: Floats, size: float, seed: int = 0) -> list[float]:
    """For each modelled gesture laid over `light`, how far off the worse end of its movement is."""
    rounds = int((light[-1, 0] - light[0, 0] - 15) / 6 / len(FINGER_MOVEMENTS))
    script = in_turn(list(FINGER_MOVEMENTS), rounds, light[0, 0] + 12)
    table, labels = with_finger_gestures(light, script, size, seed)
    spans = [found.span for found in optical_movements_in(on_optical_grid(Series(table[:, 0], table[:, 1:])))]
    return [
        min((max(abs(span.start_s - start), abs(span.end_s - end)) for span in spans), default=np.inf)
        for start, end, _ in labels
    ]


def optical(data: Path) -> Figures:
    """Modelled gestures over real resting PPG. The first recording teaches; the others test."""
    lights = [recording.table("arm.ppg") for recording in recordings_for_testing(data, "verity_rest")]
    for size in (3.0, 5.0):
        errors_s = np.concatenate([edge_errors_s(light, size, seed) for seed, light in enumerate(lights)])
        yield f"size_{size:.0f}.within_150_ms", float(np.mean(errors_s <= TOLERANCE_S))
        yield f"size_{size:.0f}.median_error_s", float(np.median(errors_s))
    script = in_turn(list(FINGER_MOVEMENTS), 5, every_s=5)
    table, labels = with_finger_gestures(lights[0], script)
    model = train(examples_in({"ppg": table}, labels))
    hits = []
    for seed, light in enumerate(lights[1:], 1):
        table, labels = with_finger_gestures(
            light, [row for row in script if row[0] < light[-1, 0] - 3], seed=seed
        )
        events = spotted({"ppg": table}, model)
        hits += [label.name in _names_near(events, label) for label in labels]
    yield "recall", float(np.mean(hits))
    false = sum(len(spotted({"ppg": light}, model)) for light in lights[1:])
    yield "false_per_hour_at_rest", false / sum(map(hours, lights[1:]))


def _people(data: Path) -> Iterator[list[Take]]:
    people: dict[str, list[LabelledRecording]] = defaultdict(list)
    for recording in recordings_for_testing(data, "metamotion_gestures"):
        people[recording.person].append(recording)
    for own in people.values():
        yield [(r.table("wrist.acc"), [Label(*row) for row in r.truth["gestures"]]) for r in own]


def _examples(takes: Sequence[Take], edit: Edit = np.asarray) -> list[Example]:
    return [example for table, labels in takes for example in examples_in({"acc": edit(table)}, labels)]


def _pieces(takes: Sequence[Take]) -> list[tuple[Floats, Label]]:
    return [
        (table[(table[:, 0] > label.start_s - 8) & (table[:, 0] < label.end_s + 4)], label)
        for table, labels in takes
        for label in labels
    ]


def _is_found(piece: Floats, label: Label, model: GestureModel) -> bool:
    return label.name in _names_near(spotted({"acc": piece}, model), label)


def taught(data: Path) -> Figures:
    """Real gestures, taught from other recordings, at other rates, and made in harder conditions."""
    shares: dict[str, list[bool]] = defaultdict(list)
    for takes in _people(data):
        for figure, outcome in (*_other_teachings(takes), *_harder_tests(takes)):
            shares[figure].append(outcome)
    yield from ((figure, float(np.mean(outcomes))) for figure, outcomes in shares.items())


def _other_teachings(takes: list[Take]) -> Iterator[tuple[str, bool]]:
    orders = {"first": takes, "middle": takes[4:] + takes[:4], "last": takes[::-1]}
    cases: dict[str, tuple[list[Take], Edit]] = {
        f"recall_from_{name}": (order, np.asarray) for name, order in orders.items()
    }
    cases |= {f"recall_{name}": (takes, edit) for name, edit in DEVICES.items()}
    for figure, (order, edit) in cases.items():
        model = train(_examples(order[:ENROLLED_RECORDINGS], edit))
        for piece, label in _pieces(order[ENROLLED_RECORDINGS:]):
            yield figure, _is_found(edit(piece), label, model)


def _harder_tests(takes: list[Take]) -> Iterator[tuple[str, bool]]:
    examples = _examples(takes[:ENROLLED_RECORDINGS])
    model = train(examples)
    without = {name: train([example for example in examples if example.name != name]) for name in model.names}
    for index, (piece, label) in enumerate(_pieces(takes[ENROLLED_RECORDINGS:])):
        yield "recall_2_s_after_movement", _is_found(_after_movement(piece, label.start_s - 2), label, model)
        turned = turned_on_the_arm(piece, 30 * (-1) ** index, axis=index % 3)
        yield "recall_turned_30_degrees", _is_found(turned, label, model)
        yield "untaught_rejected", not _names_near(spotted({"acc": piece}, without[label.name]), label)


def daily(data: Path) -> Figures:
    """Every person's model listens to all of the other people's daily life."""
    models = [train(_examples(takes[:ENROLLED_RECORDINGS])) for takes in _people(data)]
    counts, total_h = np.zeros(len(models)), 0.0
    for name in DAILY_LIFE:
        for recording in recordings_for_testing(data, name):
            table = recording.table("wrist.acc")
            counts += [len(spotted({"acc": table}, model)) for model in models]
            total_h += hours(table)
    yield "false_per_hour", float(counts.mean()) / total_h
    yield "false_per_hour_of_worst_model", float(counts.max()) / total_h


def _faster(table: Floats, rate_hz: float) -> Floats:
    """Interpolated, with a sensor's noise."""
    time_s = np.arange(table[0, 0], table[-1, 0], 1 / rate_hz)
    values = interpolated(Series(table[:, 0], table[:, 1:]), time_s)
    return np.column_stack((time_s, np.random.default_rng(0).normal(values, 0.005)))


def _bunched(table: Floats) -> Floats:
    """Stamped on arrival, in packets of five."""
    rows = np.arange(len(table))
    sent_s = table[np.minimum(rows // 5 * 5 + 4, rows[-1]), 0]
    return np.column_stack((sent_s + 1e-3 * (rows % 5), table[:, 1:]))


DEVICES: dict[str, Edit] = {
    "at_12.5_hz": lambda table: table[::2],
    "at_50_hz": partial(_faster, rate_hz=50),
    "at_200_hz": partial(_faster, rate_hz=200),
    "with_bunched_times": _bunched,
}


def _after_movement(table: Floats, until_s: float) -> Floats:
    swing = 0.5 * np.sin(2 * np.pi * 1.8 * table[:, :1]) * (table[:, :1] < until_s)
    moved: Floats = table + swing * (0, 1, 0.6, 0.3)
    return moved


def _names_near(events: Sequence[Gesture], label: Label) -> list[str]:
    return [event.name for event in events if label.start_s - 1 <= event.time_s <= label.end_s + 1]


PARTS = {"builtin": builtin, "optical": optical, "taught": taught, "daily": daily, "nights": nights}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for part in options.parts or PARTS:
        for name, value in PARTS[part](options.data):
            print(f"{part + '.' + name:58} {value:9.3f}", flush=True)


if __name__ == "__main__":
    main()
