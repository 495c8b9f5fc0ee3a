import numpy as np
import pytest

from tests.support.recordings import save_streams
from tests.support.wrists import busy, gap, slow, still, timed
from wearable2mqtt.recordings.reader import Recording

TABLES = {
    "pauses at rest": lambda: timed(*[np.vstack((busy(3), still(10), gap(200)))] * 15),
    "loses its link while moving": lambda: timed(*[np.vstack((still(10), busy(3), gap(200)))] * 15),
    "sends a sample a minute": lambda: slow(("sleep", 60))[::2],
}


@pytest.mark.parametrize("logger", TABLES)
def test_only_a_logger_that_pauses_at_rest_is_warned_of(tmp_path, logger):
    warnings = []
    list(
        Recording(save_streams(tmp_path / "night", wrist_acc=TABLES[logger]()), warn=warnings.append).slices()
    )
    assert sum("idle sleep mode" in warning for warning in warnings) == (logger == "pauses at rest")
