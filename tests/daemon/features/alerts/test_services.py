"""Answers by Telegram and Pushover, against stand-ins; the daemon and the broker are real."""

import asyncio
import contextlib

import pytest
from aiohttp import web

from lab.rigs.daemons import write_settings
from tests.fakes.messengers import APP, BOT, USER, Pushover, Server, Telegram
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.plugins.action import ActionError
from wearable2mqtt.plugins.actions.notify import NotifySettings
from wearable2mqtt.plugins.actions.services import pushover as pushover_service
from wearable2mqtt.plugins.actions.services.service import Push

MUM = {"name": "Mum <b>*", "address": "1 Mill Lane", "devices": [{"plugin": "mqtt", "topic": "samples"}]}


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def by(server, url):
    return {"notify": [{"plugin": "notify", "url": url, "server": server.url}]}


@pytest.fixture
async def home(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(pushover_service, "POLL_EVERY_S", 0.1)
    async with Telegram(chats={"11", "22"}) as telegram, Pushover() as pushover:
        contacts = {
            "anna": by(telegram, f"tgram://{BOT}/11"),
            "ben": by(telegram, f"tgram://{BOT}/22"),
            "cleo": by(pushover, f"pover://{USER}@{APP}"),
        }
        path = write_settings(
            tmp_path, mosquitto.url, wearers={"me": MUM}, alerts={"contacts": contacts, "repeat": 2}
        )
        yield lambda: Daemon(load_settings(path)), telegram, pushover


async def sos(daemon):
    await daemon.hub.commands.run(daemon.hub.wearers["me"], {"sos": True})


async def test_a_telegram_button_closes_the_alert_tells_the_others_and_silences_pushover(home):
    start, telegram, pushover = home
    async with start() as daemon:
        await sos(daemon)
        await until(lambda: telegram.to("11") and len(pushover.messages) >= 2)
        first = telegram.to("11")[0]
        assert ("1 Mill Lane" in first["text"], "parse_mode" in first, first["disable_notification"]) == (
            True,
            False,
            False,
        )
        assert [each["priority"] for each in pushover.messages[:2]] == ["2", "1"]
        telegram.press(first, "I am going")
        await until(
            lambda: (
                telegram.to("22")[-1]["disable_notification"] and pushover.messages[-1]["priority"] == "-1"
            )
        )
        assert telegram.to("22")[-1]["text"].startswith("Anna is going: Mum <b>*")
        assert "reply_markup" not in telegram.to("22")[-1]
        assert [each["cancelled"] for each in pushover.receipts.values()] == [True]
        await until(lambda: telegram.toasts)

        # After a quiet week the ids begin anew; and the old button is no answer to a new alert.
        await asyncio.sleep(1.5)
        telegram.updates, telegram.next_update_id, sent = [], 7, len(telegram.to("22"))
        await sos(daemon)
        telegram.press(first, "False alarm")
        await until(lambda: len(telegram.toasts) == 2 and len(telegram.to("22")) > sent)
        assert daemon.hub.wearers["me"].state["sos"]
        telegram.press(telegram.to("22")[-1], "False alarm")
        await until(lambda: not daemon.hub.wearers["me"].state["sos"])
    assert telegram.conflicts == 0


@pytest.mark.parametrize("service", ["telegram", "pushover"])
async def test_an_answer_given_while_the_daemon_was_down_counts(home, service):
    start, telegram, pushover = home
    async with start() as daemon:
        await sos(daemon)
        await until(lambda: telegram.to("11") and pushover.receipts and not daemon.hub.store.all("outbox"))
    if service == "telegram":
        telegram.press(telegram.to("11")[0], "I am going")
    else:
        next(iter(pushover.receipts.values()))["acknowledged"] = 1
    async with start():
        name = {"telegram": "Anna", "pushover": "Cleo"}[service]
        await until(lambda: telegram.to("22")[-1]["text"].startswith(f"{name} is going"))


async def test_a_429_is_obeyed_even_when_more_comes(home):
    start, telegram, _ = home
    telegram.chats, telegram.refuse_for_s = {"11", "22"}, 4
    async with start() as daemon:
        await sos(daemon)
        await until(lambda: len({each["chat_id"] for each in telegram.messages}) == 2)
    late = next(each for each in telegram.messages if each["chat_id"] != telegram.messages[0]["chat_id"])
    assert "Still open" not in late["text"]
    assert telegram.attempts_s[telegram.messages.index(late) + 1] - telegram.attempts_s[0] >= 4


@pytest.mark.parametrize(
    ("status", "host", "sent"), [(308, "127.0.0.1", 1), (302, "127.0.0.1", 0), (307, "localhost", 0)]
)
async def test_a_redirect_is_followed_only_if_it_keeps_the_message_and_the_host(status, host, sent):
    async def redirect(request):
        return web.Response(
            status=status, headers={"Location": telegram.url.replace("127.0.0.1", host) + request.path}
        )

    front = Server()
    front._app.router.add_post("/{rest:.*}", redirect)
    async with Telegram(chats={"11"}) as telegram, front:
        service = NotifySettings(plugin="notify", url=f"tgram://{BOT}/11", server=front.url).own_service()
        with contextlib.nullcontext() if sent else pytest.raises(ActionError, match=f"status {status}"):
            await service.send(Push(title="a", message="b"), None)
    assert len(telegram.messages) == sent


async def test_a_drill_names_what_a_service_refused(home):
    start, telegram, _ = home
    telegram.chats = {"11"}
    async with start() as daemon:
        me, run = daemon.hub.wearers["me"], daemon.hub.commands.run
        failures = (await run(me, {"drill": True}))["drill"]
        assert {label: why for label, why in failures.items() if why and "broker" not in label} == {
            "2. Ben by tgram": "Telegram does not know this chat; check its id"
        }
        assert "Anna, this is a drill" in telegram.messages[0]["text"]
        telegram.press(telegram.messages[0], "I got it")
        await until(lambda: telegram.toasts)
        assert (await run(me, {"drill_answers": True}))["drill_answers"] == {
            "1. Anna by tgram": True,
            "3. Cleo by pover": False,
        }


@pytest.mark.parametrize(
    ("url", "inbox", "quota"),
    [
        ("ntfy://secret", "https://ntfy.sh/secret-answers", 250),
        ("ntfys://ntfy.sh/secret?priority=max", "https://ntfy.sh/secret-answers", 250),
        ("ntfys://me:word@home.example:8443/care", "https://home.example:8443/care-answers", None),
        ("ntfy://home.example/one/two", None, None),
        ("ntfys://home.example/care?email=a@b.example", None, None),
        ("tgram://bot1:x/5", "https://api.telegram.org/bot1:x", None),
        ("mailtos://me:word@mail.example", None, None),
        ("ntfy://[bad/topic", None, None),
    ],
)
def test_which_addresses_can_be_answered(url, inbox, quota):
    entry = NotifySettings(plugin="notify", url=url, answer=True)
    assert (entry.answer_inbox(), (entry.quota() or [None])[-1]) == (inbox, quota)
    assert NotifySettings(plugin="notify", url=url).answer_inbox() is None
