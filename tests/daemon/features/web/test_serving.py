"""The page never gets in the way of the monitoring."""

import asyncio
import socket
import time
from urllib.parse import urlsplit

import aiohttp
import pytest

from tests.fakes.radio import until
from tests.support.pages import serving, simulated
from wearable2mqtt.daemon.features.web import feature, live, server
from wearable2mqtt.daemon.features.web.frames import Frames


@pytest.fixture
def frames_built(monkeypatch):
    built, build = [], Frames.state
    monkeypatch.setattr(Frames, "state", lambda self: built.append(1) or build(self))
    return built


async def test_a_taken_port_is_logged_and_used_once_it_is_free(
    tmp_path, mosquitto, http, caplog, monkeypatch
):
    monkeypatch.setattr(feature, "RETRY_LISTEN_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        async with serving(tmp_path, mosquitto, simulated(("walk", 600, 20)), web={"port": port}) as site:
            await until(lambda: site.me.state["steps"])
            assert (site.web.url, caplog.text.count(f"cannot listen on 127.0.0.1 port {port}")) == (None, 1)
            taken.close()
            await until(lambda: site.web.url)
            async with http.get(site.web.url) as response:
                assert (response.status, response.url.port) == (200, port)


async def test_it_can_be_switched_off(tmp_path, mosquitto):
    async with serving(tmp_path, mosquitto, web={"enabled": False}) as site:
        assert site.url is None


async def test_frames_are_made_only_when_asked_for(tmp_path, mosquitto, http, frames_built):
    async with serving(tmp_path, mosquitto, simulated(("walk", 6000, 30))) as site:
        await until(lambda: site.me.state["steps"])
        assert frames_built == []
        async with http.ws_connect(site.url + "api/live") as viewer:
            await viewer.send_str("traces")
            assert len((await viewer.receive_json())["traces"]["me"]["movement"]["lines"]) == 3
            await viewer.send_str("state")
            assert "traces" not in await viewer.receive_json()
            steps = site.me.state["steps"]
            await until(lambda: site.me.state["steps"] > steps + 50)
        assert len(frames_built) == 2


async def test_a_page_that_asks_but_never_reads_holds_up_nobody(site, http, monkeypatch):
    async def huge(self):
        return {"filling": "x" * 8_000_000}

    monkeypatch.setattr(Frames, "state", huge)
    monkeypatch.setattr(live, "LONGEST_PAUSE_S", 0.01)
    stuck, other = [await http.ws_connect(site.url + "api/live", max_msg_size=0) for _ in range(2)]
    stuck._conn.transport.pause_reading()
    for _ in range(5):
        for viewer in (stuck, other):
            await viewer.send_str("state")
        assert await other.receive_str(timeout=30)
    buffered = [transport.get_write_buffer_size() for transport in site.web._server.live.transports()]
    assert 0 < max(buffered) < 16_000_000
    await asyncio.wait_for(site.web.close(), 2)


async def test_a_crowd_is_bounded_locks_nobody_out_and_does_not_delay_the_exit(tmp_path, mosquitto, http):
    async with serving(tmp_path, mosquitto) as site:
        viewers = [await http.ws_connect(site.url + "api/live") for _ in range(live.MAX_VIEWERS)]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await http.ws_connect(site.url + "api/live")
        idle = [
            await asyncio.open_connection("127.0.0.1", urlsplit(site.url).port)
            for _ in range(server.MAX_PLAIN_CONNECTIONS + 20)
        ]
        assert await asyncio.wait_for(idle[0][0].read(), 30) == b""
        idle[-1][1].write(
            b"POST /api/login HTTP/1.1\r\nHost: localhost\r\n"
            b"Content-Type: application/json\r\nContent-Length: 99\r\n\r\n{"
        )
        async with http.post(site.url + "api/wearers/me/command", json={"sos": True}) as response:
            assert response.status == 200
        await viewers[0].send_str("state")
        assert (await viewers[0].receive_json())["wearers"][0]["alerts"][0]["kind"] == "sos"
        started_s = time.monotonic()
        await site.web.close()
        assert time.monotonic() - started_s < 2
    for _, writer in idle:
        writer.close()


async def test_a_silent_page_gives_up_its_place(site, http, monkeypatch):
    monkeypatch.setattr(live, "SILENT_VIEWER_S", 0.05)
    async with http.ws_connect(site.url + "api/live") as viewer:
        assert (await viewer.receive(timeout=30)).type != aiohttp.WSMsgType.TEXT
    assert site.web._server.live.transports() == set()
