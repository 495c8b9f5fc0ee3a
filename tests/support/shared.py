"""Other people's recordings, exports and vectors, which lie beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def shared_path(*parts):
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the shared data at {path}")
    return path
