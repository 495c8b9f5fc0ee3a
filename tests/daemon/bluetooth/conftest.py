from tests.fakes.fixtures import adapter, bluez, host, make_proxy, router, timing  # noqa: F401
