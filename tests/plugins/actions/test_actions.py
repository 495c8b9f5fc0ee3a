import asyncio
import json
import sys
import time
from pathlib import Path

import pytest

from lab.rigs.daemons import wait_until, write_settings
from lab.rigs.mosquitto import free_port
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.plugins.action import ActionError, NotSentError

EVENT = {"type": "gesture", "event_type": "a/b; $(x)", "name": "a/b; $(x)", "wearer_name": "Mum"}


@pytest.fixture
def action(tmp_path, hook):
    def make(**entry):
        path = write_settings(
            tmp_path,
            "mqtt://127.0.0.1:1",
            wearers={"me": {"devices": [{"plugin": "polar", "address": "A0:9E:1A:00:00:01"}]}},
            home_assistant={"url": hook.url, "token": "t0ken"},
            alerts={"notify": [entry]},
        )
        settings = load_settings(path)
        return Action(settings.alerts.notify[0], settings, broker=None)

    return make


async def test_a_webhook_posts_the_event(action, hook):
    await action(plugin="webhook", url=hook.url + "/x/{name}", headers={"x-key": "007"}).run(EVENT)
    (request,) = hook.requests
    assert (request.method, request.headers["X-Key"], json.loads(request.body)) == ("POST", "007", EVENT)
    assert request.path.startswith("/x/a%2Fb")


@pytest.mark.parametrize("status", [302, 404, 500])
async def test_a_webhook_that_was_not_taken_fails_without_its_token(action, hook, status):
    hook.status_for = lambda path: status
    webhook = action(plugin="webhook", url=hook.url + "/t0ken")
    with pytest.raises(ActionError, match=str(status)) as failure:
        await webhook.run(EVENT)
    assert len(hook.requests) == 1
    assert "t0ken" not in webhook.label + str(failure.value)


async def test_a_refused_connection_is_known_to_have_sent_nothing(action):
    with pytest.raises(NotSentError):
        await action(plugin="webhook", url=f"http://127.0.0.1:{free_port()}/").run(EVENT)


async def test_a_service_call_and_its_unknown_entities(action, hook, caplog):
    hook.status_for = lambda path: 404 if "nowhere" in path else 200
    call = action(plugin="home_assistant", service="light.toggle", entity_id=["light.a", "light.nowhere"])
    await call.verify("rule 1")
    assert "has no entity light.nowhere" in caplog.text
    await call.run(EVENT)
    request = hook.requests[-1]
    assert (request.path, request.headers["Authorization"]) == ("/api/services/light/toggle", "Bearer t0ken")
    assert json.loads(request.body) == {"entity_id": ["light.a", "light.nowhere"]}


async def test_a_command_gets_its_arguments_as_text_and_no_secret(action, tmp_path, monkeypatch):
    monkeypatch.setenv("WEARABLE2MQTT_HOME_ASSISTANT__TOKEN", "t0ken")
    script = "import json,os,sys\n"
    script += "json.dump([sys.argv[2], json.load(sys.stdin), dict(os.environ)], open(sys.argv[1], 'w'))"
    await action(plugin="command", args=[sys.executable, "-c", script, tmp_path / "out", "{name}"]).run(EVENT)
    argument, event, environment = json.loads((tmp_path / "out").read_text())
    assert (argument, event) == (EVENT["name"], EVENT)
    assert "t0ken" not in environment.values()


async def test_a_command_that_overstays_is_killed(action, tmp_path):
    file = tmp_path / "pid"
    with pytest.raises(ActionError, match="did not finish"):
        await action(plugin="command", args=["sh", "-c", f"echo $$ > {file}; sleep 60"], timeout=1).run(EVENT)
    await asyncio.to_thread(wait_until, lambda: not Path("/proc", file.read_text().strip()).exists())


async def test_a_command_that_fails_says_so(action):
    with pytest.raises(ActionError, match="status 1"):
        await action(plugin="command", args=["false"]).run(EVENT)


async def test_apprise_delivers_and_reports_a_refusal(action, hook, caplog):
    notify = action(plugin="notify", url=f"json://{hook.address}/phone")
    await notify.run({"title": "Fall: Mum", "message": "At noon.", "open": True})
    sent = json.loads(hook.requests[0].body)
    assert (sent["title"], sent["message"], sent["type"]) == ("Fall: Mum", "At noon.", "failure")
    hook.status_for = lambda path: 500
    with pytest.raises(ActionError):
        await notify.run(EVENT)
    await action(plugin="notify", url="nosuchservice://x").verify("alerts")
    assert "does not accept this address" in caplog.text


@pytest.mark.parametrize("address", ["json://127.0.0.1:%d/phone", "ntfy://127.0.0.1:%d/topic?mode=private"])
async def test_apprise_tells_a_refused_connection_from_a_refused_message(action, hook, address):
    with pytest.raises(NotSentError):
        await action(plugin="notify", url=address % free_port()).run(EVENT)
    hook.status_for = lambda path: 500
    with pytest.raises(ActionError) as refusal:
        await action(plugin="notify", url=address % int(hook.address.split(":")[1])).run(EVENT)
    assert not isinstance(refusal.value, NotSentError)


async def test_a_slow_server_is_waited_for_as_long_as_the_entry_says(action, hook):
    hook.status_for = lambda path: time.sleep(4.3) or 200
    await action(plugin="notify", url=f"json://{hook.address}/phone").run(EVENT)
    assert len(hook.requests) == 1


async def test_a_name_that_no_argument_can_hold_does_not_fail_a_command(action):
    await action(plugin="command", args=["test", "{wearer_name}", "=", "a?b?"]).run(
        {"wearer_name": "a\0b\ud800"}
    )
