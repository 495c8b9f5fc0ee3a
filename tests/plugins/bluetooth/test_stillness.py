import pytest

from tests.support.pipelines import load_tables
from wearable2mqtt.plugins.devices.polar.stillness import WINDOW_S, is_dead_still


def verdicts(table):
    rate_hz = round(len(table) / (table[-1, 0] - table[0, 0]))
    count = WINDOW_S * rate_hz
    starts = range(0, len(table) - count + 1, 5 * rate_hz)
    return [is_dead_still(table[start : start + count, 1:], rate_hz) for start in starts]


@pytest.mark.parametrize("every", [1, 4])
def test_no_real_chest_at_rest_is_dead_still(shared, every):
    folders = (
        sorted(shared.glob("recordings/scg_analyzer/*")) + sorted(shared.glob("recordings/mscardio/*/"))[:10]
    )
    found = [still for each in folders for still in verdicts(load_tables(each, 100)["chest.acc"][::every])]
    assert len(found) > 100
    assert not any(found)


def test_a_real_sensor_on_a_table_is(shared):
    assert set(verdicts(load_tables(shared / "recordings/wear_bench/table", 100)["wrist.acc"])) == {True}
