"""Every device is tried over both kinds of radio."""

import pytest

from tests.fakes.fixtures import adapter, bluez, make_proxy, router, timing  # noqa: F401
from tests.fakes.host import Host


@pytest.fixture
def local_radio(bluez, adapter, router):  # noqa: F811
    router.add(adapter)
    return bluez


@pytest.fixture
async def proxy_radio(make_proxy):  # noqa: F811
    return make_proxy()


@pytest.fixture(params=["local", "proxy"])
def radio(request):
    return request.getfixturevalue(f"{request.param}_radio")


@pytest.fixture
def host(radio, router):  # noqa: F811
    return Host(router)
