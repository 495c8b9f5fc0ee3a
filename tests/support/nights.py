"""Modelled nights through the wear and sleep detectors."""

import json

from tests.support.pipelines import of_type, run_tables
from tests.support.wrists import Script, pipeline_of
from wearable2mqtt.algorithms.sleep.options import SleepOptions

MINUTE, HOUR = 60, 3600


def events_of(table, scorer="trained", act=None, pipeline=None, **options):
    pipeline = pipeline or pipeline_of("wear", "sleep", sleep=SleepOptions(scorer))
    if act:
        Script(pipeline, act)
    return run_tables({"wrist.acc": table}, pipeline, **options)


def states(events):
    return [event.state for event in of_type(events, "sleep")]


def restarted(before, elapsed_s, now_s):
    after = pipeline_of("wear", "sleep")
    after.start_at(now_s)
    for name, detector in after.detectors.items():
        saved = json.dumps(before.detectors[name].snapshot(), allow_nan=False)
        assert len(saved) < 5000
        detector.restore(json.loads(saved), elapsed_s)
    return after
