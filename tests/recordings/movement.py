"""One modelled movement, and ways to write its columns."""

from datetime import datetime, timedelta

import numpy as np

from tests.support.recordings import swaying

G = 9.80665
ACC = swaying(20)
TIME, XYZ = ACC[:, 0], ACC[:, 1:]
TURN = np.column_stack([0 * TIME + 0.5, np.degrees(0.5 * np.cos(TIME)), 0 * TIME - 0.25]).round(4)
GYRO = np.column_stack([TIME, TURN])
DOWN = np.column_stack([np.sin(0.5 * np.sin(TIME)), 0 * TIME + 0.1, np.cos(0.5 * np.sin(TIME))])
UNIX = 1_700_000_000 + TIME


def columns(*parts):
    return zip(*(c for part in parts for c in (part.T if np.ndim(part) == 2 else [part])), strict=True)


def stamps(form, start=datetime(2024, 3, 31, 23, 59, 50)):
    moments = [start + timedelta(seconds=round(t, 3)) for t in TIME]
    return [
        m.strftime(
            form.replace("%3", f"{m.microsecond // 1000:03}").replace("%L", str(m.microsecond // 1000))
        )
        for m in moments
    ]
