import numpy as np

from wearable2mqtt.recordings.feeds import read_feeds
from wearable2mqtt.recordings.options import ImportOptions


def read(*files, **options):
    """Each sensor's table, time first, and the warnings."""
    warnings = []
    feeds = read_feeds(files, ImportOptions(**options), warnings.append)
    tables = {
        sensor: np.vstack([np.column_stack(block) for block in feed.series(warnings.append)])
        for sensor, feed in feeds.items()
    }
    return tables, warnings


def save(path, header, rows, delimiter=","):
    lines = [header] * bool(header) + [delimiter.join(map(str, row)) for row in rows]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def assert_same(found, expected, tolerance=2e-4):
    """Equal but for where the clock starts."""
    assert found.shape == expected.shape
    np.testing.assert_allclose(found[:, 0] - found[0, 0], expected[:, 0] - expected[0, 0], atol=tolerance)
    np.testing.assert_allclose(found[:, 1:], expected[:, 1:], atol=tolerance)
