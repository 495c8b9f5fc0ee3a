from tests.fakes.fixtures import adapter, bluez, host, timing  # noqa: F401
