"""One guest for all the tests, which run in order. Without `script/test --real-system` they are left out."""

import os
import tempfile
from pathlib import Path

import pytest

from tests.fakes.polar import VeritySense
from tests.fakes.radio import on_radio
from tests.real_system.guest import Guest

GUEST = os.environ.get("REAL_SYSTEM_GUEST")
collect_ignore_glob = [] if GUEST else ["test_*.py"]


@pytest.fixture(scope="session")
def air():
    from tests.real_system.controller import Air

    return Air()


@pytest.fixture(scope="session")
def band(air):
    from tests.real_system.peripheral import Peripheral

    return on_radio(lambda: Peripheral(air, VeritySense()))().start()


@pytest.fixture(scope="session")
def guest(air):
    from tests.real_system.controller import serve_adapter

    # Not pytest's folder: a socket's path may have only about a hundred characters.
    with tempfile.TemporaryDirectory(prefix="w2m-guest-") as sockets:
        server = serve_adapter(air, f"{sockets}/hci")
        with Guest(Path(GUEST), sockets) as guest:
            yield guest
        on_radio(server.close)()
