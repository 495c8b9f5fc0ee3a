import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test may reach the machine's own system bus; the fake BlueZ sets its private one.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent/no-system-bus-in-tests"

import pytest
from hypothesis import settings

from lab.rigs.daemons import Subscriber
from lab.rigs.house import House
from lab.rigs.mosquitto import Mosquitto
from tests.support.hooks import Hook
from tests.support.shared import shared_path

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    return shared_path()


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


@pytest.fixture
def subscriber(mosquitto):
    with Subscriber(mosquitto.port) as subscriber:
        yield subscriber


@pytest.fixture
def hook():
    with Hook() as hook:
        yield hook


@pytest.fixture
def house(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    house = House(tmp_path, monkeypatch)
    yield house
    house.close()
