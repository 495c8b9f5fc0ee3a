"""Who may use the page, and what a bad request gets."""

import socket

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from lab.rigs.daemons import write_settings
from tests.support.pages import SILENT, serving
from wearable2mqtt.config.connections import WebSettings
from wearable2mqtt.daemon.features.web import sessions
from wearable2mqtt.daemon.features.web.guards import Guards
from wearable2mqtt.daemon.features.web.sessions import Sessions
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.errors import InputError

COMMAND, JSON = "api/wearers/me/command", {"Content-Type": "application/json"}
PASSWORD = {"password": "0123 grüß"}
PRIVATE = ("api/session", "api/live", "api/events", "api/alerts", "api/wearers/me/nights", "%61pi/events")


async def status(request):
    async with request as response:
        return response.status


def test_loopback_is_the_default_and_any_other_address_needs_a_password(tmp_path):
    assert WebSettings().host == "127.0.0.1"
    wearers = {"me": {"devices": [SILENT]}}
    with pytest.raises(InputError, match=r"needs web\.password"):
        load_settings(write_settings(tmp_path, "mqtt://127.0.0.1:1", web={"host": "::"}, wearers=wearers))


async def test_only_known_names_are_served(site, http):
    served = ("localhost:1", "127.0.0.1", "[::1]:80", "HOME.example.")
    refused = ("other.example", "localhost.other.example", "127.0.0.1.other.example", "192.0.2.1", "[", "")
    found = {name: await status(http.get(site.url, headers={"Host": name})) for name in served + refused}
    assert found == dict.fromkeys(served, 200) | dict.fromkeys(refused, 403)


async def test_on_a_network_the_machines_name_and_bare_addresses_are_served(site):
    async def handler(request):
        return "served"

    guards = Guards(WebSettings(host="0.0.0.0", **PASSWORD), Sessions(site.hub))
    for name in ("192.0.2.1:8642", socket.gethostname(), f"{socket.gethostname()}.local"):
        assert await guards.check(make_mocked_request("GET", "/", {"Host": name}), handler) == "served"
    with pytest.raises(web.HTTPForbidden):
        await guards.check(make_mocked_request("GET", "/", {"Host": "other.example"}), handler)


async def test_another_site_can_neither_command_nor_watch(site, http):
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert (
            await status(http.post(site.url + COMMAND, json={"sos": True}, headers={"Origin": origin})) == 403
        )
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await http.ws_connect(site.url + "api/live", origin=origin)
    assert await status(http.post(site.url + COMMAND, data='{"sos": true}')) == 415
    assert not site.me.state["sos"]
    own = {"Origin": site.url.rstrip("/")}
    assert await status(http.post(site.url + COMMAND, json={"sos": True}, headers=own)) == 200
    assert site.me.state["sos"]


async def test_bad_requests_are_told_why_and_leave_no_traceback(site, http, caplog):
    for path, body, code, words in [
        (COMMAND, b" " * 16385, 413, "16384"),
        (COMMAND, b"[" * 16000, 400, "JSON object"),
        (COMMAND, b"\xff\xfe{", 400, "JSON object"),
        (COMMAND, b'{"snoose": 1}', 400, "snooze"),
        (COMMAND, rb'{"\ud800": 1}', 400, "unknown command"),
        ("api/wearers/mee/command", b'{"sos": true}', 400, "no wearer 'mee'"),
        ("api/login", b'{"password": 1}', 400, "as text"),
    ]:
        async with http.post(site.url + path, data=body, headers=JSON) as response:
            assert (response.status, words in await response.text()) == (code, True)
    assert await status(http.get(site.url, headers={"X-Long": "x" * 20000})) == 400
    for path in ("static/..%2Ffeature.py", "static/", "api/wearers/me/nights/1"):
        assert await status(http.get(site.url + path)) == 404
    assert not [record for record in caplog.records if record.exc_info]


async def test_every_response_forbids_foreign_and_inline_content(site, http):
    for path in ("", "static/main.js", "api/events", "missing"):
        async with http.get(site.url + path) as response:
            policy = response.headers["Content-Security-Policy"]
            assert {word.strip(";") for word in policy.split() if "'" in word} == {"'none'", "'self'"}
            assert ("default-src 'none'" in policy, "frame-ancestors 'none'" in policy) == (True, True)


async def test_a_session_outlives_a_restart_but_not_a_new_password(tmp_path, mosquitto, http):
    async with serving(tmp_path, mosquitto, web=PASSWORD) as site:
        assert {await status(http.get(site.url + path)) for path in PRIVATE} == {401}
        assert await status(http.post(site.url + COMMAND, json={"sos": True})) == 401
        async with http.post(site.url + "api/login", json=PASSWORD) as response:
            cookie = response.cookies[sessions.COOKIE]
        assert (cookie["httponly"], cookie["samesite"]) == (True, "Strict")
    assert cookie.value.encode() not in site.hub.store.path.read_bytes()
    async with serving(tmp_path, mosquitto, web=PASSWORD) as site:
        assert await status(http.get(site.url + "api/events")) == 200
    async with serving(tmp_path, mosquitto, web={"password": "another"}) as site:
        assert await status(http.get(site.url + "api/events")) == 401


async def test_logging_out_ends_the_frames_too(tmp_path, mosquitto, http):
    async with serving(tmp_path, mosquitto, web=PASSWORD) as site:
        await status(http.post(site.url + "api/login", json=PASSWORD))
        async with http.ws_connect(site.url + "api/live") as live:
            await live.send_str("state")
            assert (await live.receive_json())["wearers"]
            await status(http.post(site.url + "api/logout", json={}))
            await live.send_str("state")
            assert (await live.receive()).type != aiohttp.WSMsgType.TEXT


async def test_guessing_is_cut_off_even_if_the_next_guess_is_right(tmp_path, mosquitto, http):
    async with serving(tmp_path, mosquitto, web=PASSWORD) as site:
        guesses = [{"password": f"guess {number}"} for number in range(6)] + [PASSWORD]
        found = [await status(http.post(site.url + "api/login", json=guess)) for guess in guesses]
        assert found == [401] * 5 + [429] * 2


def test_limits_and_sessions_run_out(house):
    door = Sessions(house.start(web={"enabled": False} | PASSWORD).hub)

    async def attempt(password, address):
        try:
            return door.log_in(password, address)
        except web.HTTPException as refusal:
            return refusal.status

    def right(address):
        return house.run(attempt(PASSWORD["password"], address))

    for number in range(sessions.MAX_FAILURES):
        assert house.run(attempt("wrong", f"address {number // 5}")) == 401
        if number == 4:
            assert (right("address 0"), door.admits(right("another"))) == (429, True)
    assert right("another") == 429
    house.wait(sessions.FAILURE_WINDOW_S + 1)
    tokens = [right("address 0") for _ in range(sessions.MAX_SESSIONS + 5)]
    assert sum(map(door.admits, tokens)) == sessions.MAX_SESSIONS
    assert door.admits(tokens[-1])
    house.clock.wall_offset_s += sessions.SESSION_S + 1
    assert not door.admits(tokens[-1])
    door.forget_expired()
    assert house.hub.store.all(sessions.COLLECTION) == {}
