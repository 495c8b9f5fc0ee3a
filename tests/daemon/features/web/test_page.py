"""The page in headless Chromium, served by the real daemon."""

import asyncio
import re
from itertools import count
from urllib.parse import urlsplit

import pytest
import pytest_asyncio
from playwright.async_api import expect

from benchmarks.modelled_gestures import arm_tables
from tests.support.pages import SILENT, chromium, serving, simulated
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.features.web.live import Live

pytestmark = pytest.mark.asyncio(loop_scope="module")
expect.set_options(timeout=60_000)

MARKUP = "<img src=x onerror=alert(1)>"
PHONE = {"width": 340, "height": 700}
LAMP = [{"plugin": "mqtt", "topic": "lamp/set", "payload": "TOGGLE"}]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser):
    """Fails the test on a script error, a breach of the content policy, or a request to anywhere else."""
    page, faults = await browser.new_page(viewport=PHONE, reduced_motion="reduce"), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on(
        "request", lambda request: urlsplit(request.url).hostname != "127.0.0.1" and faults.append(request)
    )
    yield page
    await page.close()
    assert faults == []


class Arm:
    """Modelled movements, handed to the wearer's device faster than real time."""

    def __init__(self, site):
        self._site, self._device, self._seeds = site, site.me.devices[0], count()

    async def play(self, name=None, duration_s=5.0):
        tables, _ = arm_tables([(1.0, name)] if name else [], duration_s, seed=next(self._seeds))
        table = tables["wrist.acc"]
        time_s = self._device.now_s() + table[:, 0] - table[0, 0]
        self._device.skip_to(float(time_s[-1]))
        self._device.deliver(Samples("wrist", "acc", time_s, table[:, 1:]))
        await asyncio.sleep(0)

    async def stage(self):
        return (await self._site.command(teaching=True))["teaching"]["stage"]

    async def follow_lesson(self, until):
        while (stage := await self.stage()) != until:
            assert stage != "failed"
            if stage in ("idle", "training"):
                await asyncio.sleep(0.05)
            else:
                await self.play(*{"go": ("circle",), "ordinary": ("reach",)}.get(stage, (None, 0.5)))


def tile(page, label):
    return page.locator(".tile", has=page.locator("dt", has_text=label))


async def fits(page):
    return await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


async def test_a_card_shows_the_wearer_their_traces_and_the_rule_that_fired(page, tmp_path, mosquitto):
    device = simulated(("walk", 40, 40), ("rest", 45, 40), ("double_twist", 6, 2), ("rest", 3000, 4))
    rule = {"name": MARKUP, "when": {"gesture": "double_twist"}, "do": LAMP}
    async with serving(tmp_path, mosquitto, device, me={"name": MARKUP + "m" * 30}, rules=[rule]) as site:
        await page.goto(site.url)
        await expect(page.locator("#events li", has_text="double_twist")).to_contain_text(f"Fired: {MARKUP}")
        await expect(page.locator(".card h2")).to_contain_text(MARKUP)
        for label, words in {
            "Worn": "Yes",
            "Sleep": "Awake",
            "Heart rate": r"\d\d bpmBy vibration \(SCG\)",
            "Steps": f"{site.me.state['steps']}",
            "Battery": r"\d\d %",
            "Link": "Connected",
        }.items():
            await expect(tile(page, label)).to_contain_text(re.compile(f"{words}.*Live$"))
        await expect(page.locator(".summary")).to_contain_text("no alerts")
        for mark in ("path.x", "path.pulse", "rect.systole", "rect.diastole"):
            await expect(page.locator(f".trace {mark}").first).to_be_attached()
        assert (await page.locator("main img").count(), await fits(page)) == (0, True)

        await site.command(heart_mode="ppg")
        await expect(page.locator("figcaption").last).to_contain_text("Light (PPG) at the wrist")


async def test_silence_is_never_shown_as_fine(page, tmp_path, mosquitto):
    wearers = {"2": {"devices": [SILENT]}, "1": {"devices": [simulated(("walk", 20, 20))]}}
    async with serving(tmp_path, mosquitto, wearers=wearers) as site:
        await page.goto(site.url)
        await expect(page.locator(".summary")).to_have_text(
            ["Waiting for a wearable", re.compile("No data for")]
        )
        await expect(tile(page, "Heart rate").first).to_contain_text(re.compile("Unknown.*No data yet"))
        gone = site.hub.wearers["1"].timeline
        gone.skip_to(gone.now_s() + 600)
        await expect(tile(page, "Steps").last).to_contain_text("10 min ago")
        mosquitto.stop()
        await expect(page.locator("#problems")).to_contain_text("broker is not connected")


async def test_alerts_come_first_and_are_acknowledged_by_keyboard(page, tmp_path, mosquitto):
    async with serving(tmp_path, mosquitto, me={"name": MARKUP}) as site:
        await page.goto(site.url + "#alerts")
        await expect(page.locator("#history")).to_contain_text("No alerts so far")
        await site.command(sos=True)
        site.happen(Fall, stage="confirmed", reason="a hard impact")
        await expect(page.locator("main h2:visible")).to_have_text(
            [f"Fall: {MARKUP}", f"SOS: {MARKUP}", "Alert history"]
        )
        await expect(page).to_have_title(re.compile("⚠ Fall"))
        assert await fits(page)
        for _ in range(5):
            await page.keyboard.press("Tab")
        await expect(page.get_by_role("button", name="Acknowledge (Fall")).to_be_focused()
        await page.keyboard.press("Enter")
        await expect(page.locator("#history .pill")).to_have_text(["Acknowledged", "Open"])
        assert (site.me.state["fall"], site.me.state["sos"]) == (False, True)
        await page.keyboard.press("Tab")
        await expect(page.get_by_role("button", name="Acknowledge (SOS")).to_be_focused()

        await page.get_by_role("link", name="Now").click()
        await page.get_by_role("button", name="Snooze for an hour").click()
        await expect(page.get_by_role("button", name="End the snooze")).to_be_focused()
        assert site.me.state["snoozed_until"]


async def test_the_page_names_alerts_as_their_messages_do_even_those_stored_by_0_1_0(
    page, tmp_path, mosquitto
):
    async with serving(tmp_path, mosquitto) as site:
        await page.goto(site.url)
        notices = [{"headline": "New"}, {"title": "Fall: Dr. A: B"}, {"title": "All clear. No signal: Mum"}]
        script = "(notices) => import('./static/words.js').then((words) => notices.map(words.headline))"
        assert await page.evaluate(script, notices) == ["New", "Fall", "No signal"]


async def test_a_suspected_fall_can_be_called_off(page, tmp_path, mosquitto):
    device = simulated(("walk", 30, 30), ("fall", 8, 8), ("lie_still", 600, 1))
    async with serving(tmp_path, mosquitto, device) as site:
        await page.goto(site.url)
        await page.get_by_role("button", name="They are fine").click(timeout=60_000)
        await expect(page.locator("#events")).to_contain_text("Cancelled by a command")
        await expect(page.locator("#open-alerts")).to_be_empty()


async def test_it_says_when_the_daemon_is_gone_or_hangs_and_comes_back(
    page, tmp_path, mosquitto, monkeypatch
):
    async def hang(self):
        pass

    lost, connection = page.locator("#lost"), page.locator("#connection")
    async with serving(tmp_path, mosquitto) as site:
        await page.goto(site.url)
        await site.command(sos=True)
        await expect(page.locator("#open-alerts")).to_contain_text("SOS")
    await expect(lost).to_contain_text("No contact with the daemon", timeout=3000)
    await page.get_by_role("button", name="Acknowledge").click()
    await expect(page.locator("#toast")).to_contain_text("did not go through")
    async with serving(tmp_path, mosquitto, web={"port": urlsplit(site.url).port}):
        await expect(connection).to_have_text("Live")
        await expect(lost).to_be_empty()
        monkeypatch.setattr(Live, "_send_frames", hang)
        await expect(connection).to_have_text("Offline", timeout=15_000)


async def test_last_night_and_two_weeks(page, tmp_path, mosquitto):
    async with serving(tmp_path, mosquitto, timezone="Asia/Kolkata") as site:
        await page.goto(site.url + "#sleep")
        await expect(page.locator(".sleeper")).to_contain_text("No nights")
        for days_ago, hours in ((1, 8), (13, 4), (15, 6)):
            site.store_night(days_ago, hours)
        site.store_night(1, 1, bedtime_h=14, nap=True)
        await page.reload()
        await expect(page.locator(".night")).to_contain_text(
            re.compile(r"23:00 to 07:00\s+Total sleep6 h 40 min")
        )
        await expect(page.get_by_role("img", name="Hypnogram")).to_be_visible()
        rows = page.locator("button.day")
        await expect(rows).to_contain_text(["Nap at 14:00", "6 h 40 min", "3 h 20 min"])
        assert (await rows.count(), await page.get_by_text("No record").count(), await fits(page)) == (
            3,
            12,
            True,
        )
        await rows.last.press("Enter")
        await expect(page.locator(".night")).to_contain_text("23:00 to 03:00")
        await expect(rows.last).to_be_focused()


async def test_a_gesture_is_taught_tried_and_removed(page, tmp_path, mosquitto):
    async with serving(tmp_path, mosquitto, rules=[{"when": {"gesture": MARKUP}, "do": LAMP}]) as site:
        await page.goto(site.url + "#gestures")
        await page.get_by_label("Name").fill(MARKUP)
        await page.get_by_label("Examples", exact=True).fill("3")
        await page.keyboard.press("Enter")
        await expect(page.locator("#toast")).to_contain_text("no device is connected")

        await (arm := Arm(site)).play("reach")
        await page.keyboard.press("Enter")
        await arm.follow_lesson(until="go")
        await expect(page.locator(".prompt")).to_contain_text(f"Go: {MARKUP}")
        await expect(page.locator(".lesson")).to_be_focused()
        await arm.follow_lesson(until="try_out")
        await expect(page.locator(".known")).to_contain_text(f"{MARKUP}Recognised 100% of its 3 examples")
        await arm.play("circle")
        await expect(page.locator(".notes")).to_contain_text(f"Recognised {MARKUP}")
        await page.get_by_role("button", name="Finish").click()
        await expect(page.locator(".prompt")).to_contain_text("in use")
        await arm.play("circle")
        await expect(page.locator(".seen")).to_contain_text(re.compile("img.*sure.*That was wrong"))
        assert await fits(page)

        page.on("dialog", lambda dialog: dialog.accept())
        await page.get_by_role("button", name="Remove").click()
        await expect(page.locator(".teacher")).to_contain_text("No gestures yet")


async def test_logging_in_and_out(page, tmp_path, mosquitto):
    async with serving(tmp_path, mosquitto, web={"password": "open sesame"}) as site:
        await page.goto(site.url)
        await expect(page.get_by_label("Password")).to_be_focused()
        for password, shown in (("wrong", "That is not the password"), ("open sesame", "Recent events")):
            await page.keyboard.type(password)
            await page.keyboard.press("Enter")
            await expect(page.get_by_text(shown)).to_be_visible()
        await page.get_by_role("button", name="Log out").click()
        await expect(page.get_by_label("Password")).to_be_visible()


async def test_text_stands_out_in_light_and_dark(page, tmp_path, mosquitto):
    def luminance(colour):
        digits = colour[1:] if len(colour) == 7 else "".join(2 * digit for digit in colour[1:])
        parts = [((part / 255 + 0.055) / 1.055) ** 2.4 for part in bytes.fromhex(digits)]
        return 0.2126 * parts[0] + 0.7152 * parts[1] + 0.0722 * parts[2] + 0.05

    async def brightness(name):
        return luminance(await page.evaluate(f"getComputedStyle(document.body).getPropertyValue('--{name}')"))

    pairs = [
        (ink, paper) for ink in ("ink", "muted", "good", "warning") for paper in ("page", "panel", "inset")
    ]
    pairs += [(tone, f"{tone}-wash") for tone in ("good", "warning", "bad")] + [("on-accent", "accent")]
    async with serving(tmp_path, mosquitto) as site:
        await page.goto(site.url)
        for scheme in ("light", "dark"):
            await page.emulate_media(color_scheme=scheme)
            assert (await brightness("page") > 0.5) == (scheme == "light")
            for pair in pairs:
                darker, lighter = sorted([await brightness(name) for name in pair])
                assert lighter / darker >= 4.5, (scheme, pair)
