"""The Bangle.js as a care watch: its button, its screen, and being out of range."""

import re
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.fakes import banglejs
from tests.fakes.host import Host
from tests.fakes.radio import until
from wearable2mqtt.plugins.device import Notice
from wearable2mqtt.plugins.devices.banglejs import BangleJs, codec, session
from wearable2mqtt.plugins.devices.banglejs.texts import Texts

ASKING = Notice(kind="asking", seconds_left=30)
BOTH_MODES = pytest.mark.parametrize("exclusive", [True, False])


@pytest.fixture
def model():
    return 2


@pytest.fixture
def bangle(radio, model, monkeypatch):
    monkeypatch.setattr(session, "RESET_S", 0.01)
    watch = radio.add(banglejs.BangleJs(model=model))
    yield watch
    assert watch.watch["errors"] == []


async def is_up(host, bangle):
    await until(lambda: bangle.streaming and b"W2M.show" in b"".join(bangle.commands[-3:]))


async def settled(host, bangle):
    """All that the watch has sent so far has been read."""
    bangle.set_charging(charging := not bangle.watch["charging"])
    await until(lambda: host.status.get("charging") == charging)


async def shows(bangle, text):
    await until(lambda: text in bangle.screen)


@pytest.mark.parametrize(("exclusive", "presses"), [(True, 1), (False, 3)])
async def test_the_button_calls_for_help_however_the_watch_sleeps(host, bangle, exclusive, presses):
    sleeps = [{}, {"backlightTimeout": 0}, {"lockTimeout": 0, "backlightTimeout": 3000}]
    bangle.configure(wakeOnBTN1=False)
    async with host.running(BangleJs, bangle, exclusive=exclusive):
        await is_up(host, bangle)
        for calls, options in enumerate([*sleeps, {"backlightTimeout": 0}], start=1):
            bangle.configure(**options)
            bangle.pass_time(12)
            assert bangle.watch["locked"] == (calls < 3)
            bangle.press_button(presses - 1)
            bangle.pass_time(12)
            await settled(host, bangle)
            assert len(host.calls_s) == calls - 1
            bangle.press_button(presses)
            assert bangle.screen[0] == "Calling for help"
            await until(lambda calls=calls: len(host.calls_s) == calls and not bangle.watch["files"])
    assert (host.presses, host.fines) == (0, 0)


async def test_a_press_that_is_held_calls_and_the_watch_goes_on(host, bangle):
    async with host.running(BangleJs, bangle, exclusive=True):
        await is_up(host, bangle)
        bangle.press_button(1, held_s=2.5)
        await until(lambda: host.calls_s)
        assert (bangle.watch["app"], bangle.streaming) == (None, True)


async def test_exclusive_use_shows_this_computer_s_time_and_the_battery(host, bangle):
    async with host.running(BangleJs, bangle, exclusive=True):
        minutes = {time.strftime("%H:%M", time.localtime(time.time() + ahead_s)) for ahead_s in (-2, 30, 60)}
        await is_up(host, bangle)
        clock, battery = bangle.screen
        assert (clock in minutes, battery) == (True, "80%")


@BOTH_MODES
async def test_a_suspected_fall_is_asked_about_and_answered_by_two_taps(host, bangle, exclusive):
    async with host.running(BangleJs, bangle, exclusive=exclusive):
        await is_up(host, bangle)
        bangle.pass_time(12)
        host.want(notice=ASKING)
        await shows(bangle, "Are you OK?")
        assert bangle.watch["screen"][0]["size"] >= 30
        bangle.pass_time(12)
        _, seconds, answer = bangle.screen
        assert (10 <= int(seconds) <= 19, answer, bangle.watch["locked"]) == (True, "I am OK", False)
        for place in [(0.5, 0.9)] * 3 + [(0.5, 0.5)] + [(0.5, 0.1)] * 3:
            bangle.tap(*place)
        await settled(host, bangle)
        assert host.fines == 0
        bangle.answer_fine()
        await until(lambda: host.fines == 1)
        host.want(notice=None)
        await until(lambda: len(bangle.screen) == (2 if exclusive else 0))
    assert (host.calls_s, bangle.watch["uploads"]) == ([], 1)


async def test_presses_during_the_question_call_for_help_and_never_say_fine(host, bangle):
    host.want(notice=ASKING)
    async with host.running(BangleJs, bangle, exclusive=True):
        await shows(bangle, "Are you OK?")
        bangle.press_button(5)
        bangle.answer_fine()
        await settled(host, bangle)
        assert (len(host.calls_s), host.fines) == (1, 0)
        for notice, text in [
            (Notice(kind="called"), "Help is called"),
            (Notice(kind="coming", by="Zoë"), "Zoë is coming"),
            (Notice(kind="coming", by="Ольга"), "Help is coming"),
            (Notice(kind="coming", by='");reset();//'), '");reset();// is coming'),
        ]:
            host.want(notice=notice)
            await until(lambda text=text: bangle.screen[0].replace(" ", "") == text.replace(" ", ""))
        assert re.fullmatch(r"\d\d:\d\d 80%", bangle.screen[1])


async def test_a_late_answer_is_dropped(host, bangle, radio):
    host.want(notice=ASKING)
    async with host.running(BangleJs, bangle):
        await shows(bangle, "Are you OK?")
        host.want(notice=Notice(kind="called"))
        bangle.answer_fine()
        await shows(bangle, "Help is called")
        host.want(notice=ASKING)
        await shows(bangle, "Are you OK?")
        bangle.notify(banglejs.FROM_WATCH, b'W2M["fine",1]\r\n')
        await settled(host, bangle)
        radio.remove(bangle)
        bangle.answer_fine()
        assert bangle.screen == ["Out of range"]
        radio.add(bangle)
        await shows(bangle, "Are you OK?")
        await settled(host, bangle)
    assert host.fines == 0


@BOTH_MODES
async def test_out_of_range_it_says_so_and_keeps_a_call_until_it_is_back(host, bangle, radio, exclusive):
    async with host.running(BangleJs, bangle, exclusive=exclusive):
        await is_up(host, bangle)
        radio.remove(bangle)
        bangle.pass_time(5)
        assert "Out of range" not in bangle.screen
        bangle.pass_time(3600)
        assert bangle.screen[-1] == "Out of range"
        bangle.press_button(3)
        assert bangle.screen[::2] == ["Help is NOT called yet", "Out of range"]
        bangle.pass_time(1800)
        if not exclusive:
            bangle.switch_app()
        radio.add(bangle)
        await until(lambda: host.calls_s and not bangle.watch["files"])
        assert host.now_s() - host.calls_s[0] == pytest.approx(1800, abs=30)
        assert "Out of range" not in bangle.screen
    assert (len(host.calls_s), host.presses) == (1, 0)


async def test_a_call_that_is_lost_on_the_air_is_repeated(host, bangle):
    async with host.running(BangleJs, bangle, exclusive=True):
        await is_up(host, bangle)
        bangle.lose_packets = 3
        bangle.press_button(1)
        await until(lambda: host.calls_s and not bangle.watch["files"])
    assert len(host.calls_s) == 1


async def test_a_call_while_the_daemon_restarts_with_other_settings_is_delivered(host, bangle):
    async with host.running(BangleJs, bangle, exclusive=True):
        await is_up(host, bangle)
    bangle.press_button(1)
    bangle.pass_time(700)
    async with Host(host.bluetooth).running(BangleJs, bangle, exclusive=True, acc_rate_hz=50) as restarted:
        await until(lambda: restarted.count("acc") and not bangle.watch["files"])
    assert len(restarted.calls_s) == 1


async def test_a_link_whose_daemon_has_hung_counts_as_out_of_range(host, bangle):
    async with host.running(BangleJs, bangle, exclusive=True):
        await is_up(host, bangle)
        bangle.pass_time(50)
        assert "Out of range" in bangle.screen
        await until(lambda: "Out of range" not in bangle.screen)


@pytest.mark.parametrize("model", [1])
async def test_a_bangle_1_asks_in_another_language_and_gives_the_screen_back(host, bangle):
    host.want(notice=ASKING)
    async with host.running(BangleJs, bangle, texts={"ask": "Ça va ?", "fine": "Wszystko w porządku"}):
        await shows(bangle, "Ça va ?")
        assert bangle.screen[2] == "Wszystko w porzadku"
        bangle.answer_fine()
        await until(lambda: host.fines)
        host.want(notice=None)
        await until(lambda: bangle.watch["uploads"] == 2 and bangle.streaming)
        bangle.pass_time(12)
        bangle.press_button(3)
        await until(lambda: host.calls_s)


async def test_a_context_from_before_calls_for_help_gets_the_button(host, bangle, monkeypatch):
    monkeypatch.delattr(Host.__base__, "call_for_help")
    async with host.running(BangleJs, bangle):
        await is_up(host, bangle)
        bangle.press_button(3)
        await until(lambda: host.presses == 1)


@pytest.mark.parametrize(
    ("text", "words"), [("Всё хорошо?", "only Latin"), ("x" * 49, "at most 48"), (" ", "Latin")]
)
def test_a_text_that_the_watch_cannot_show_is_refused(text, words):
    with pytest.raises(ValidationError, match=words):
        Texts(ask=text)


@given(st.text())
def test_no_name_puts_a_control_character_or_a_second_line_into_the_console(name):
    statement = codec.encode_call("show", "coming", 1, 0, Texts().who_is_coming(name))
    assert re.fullmatch(rb"\x15\x10[ -~]*\n", statement)
