import aiohttp
import pytest

from tests.support.pages import serving


@pytest.fixture
async def site(tmp_path, mosquitto):
    async with serving(tmp_path, mosquitto, web={"allowed_hosts": ["Home.Example:443"]}) as site:
        yield site


@pytest.fixture
async def http():
    async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
        yield session
