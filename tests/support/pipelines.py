"""Running the pipeline on arrays."""

import numpy as np

from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples


def load_tables(folder, end_s=np.inf):
    """A recording as {"wrist.acc": rows of time and values}."""
    tables = {
        file.name.split(".csv")[0]: np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2)
        for file in sorted(folder.glob("*.*.csv*"))
    }
    return {name: table[table[:, 0] < end_s] for name, table in tables.items()}


def run_tables(tables, pipeline=None, block_s=300.0, finish=True):
    """Feed {"wrist.acc": table, ...} in blocks of `block_s`, and return the events."""
    pipeline = pipeline or Pipeline()
    for name in tables:
        placement, sensor = name.split(".")
        pipeline.declare(placement, [sensor])
    first_s = min(table[0, 0] for table in tables.values())
    last_s = max(table[-1, 0] for table in tables.values())
    events, fed = [], dict.fromkeys(tables, 0)
    for until_s in [*np.arange(first_s + block_s, last_s, block_s), last_s]:
        for name, table in tables.items():
            stop = table[:, 0].searchsorted(until_s, "right")
            rows, fed[name] = table[fed[name] : stop], stop
            pipeline.add(Samples(*name.split("."), rows[:, 0].copy(), rows[:, 1:].copy()))
        events += pipeline.advance(until_s)
    return events + pipeline.finish() if finish else events


def of_type(events, event_type, **fields):
    return [e for e in events if e.type == event_type and all(getattr(e, k) == v for k, v in fields.items())]
