"""A phone with buttons, and days that pass quickly, for a `House`."""

import asyncio

from lab.rigs.house import Phone, PhoneSettings


class MobileSettings(PhoneSettings):
    daily_quota: int | None = None

    def answer_inbox(self):
        return ""

    def quota(self):
        return ("service", self.daily_quota) if self.daily_quota else None


class Mobile(Phone):
    settings_model = MobileSettings

    async def listen(self, on_answer):
        while True:
            while self.house.pressed:
                await on_answer(self.house.pressed.pop(0))
            await asyncio.sleep(1)


def look_only_every(monkeypatch, period_s):
    """The daemon's rounds of a second are nearly all that an hour costs."""
    for name in (
        "daemon.TICK_EVERY_S",
        "mqtt.link.PROBE_EVERY_S",
        "mqtt.link.IDLE_CHECK_S",
        "features.alerts.feature.ROUND_S",
        "features.mqtt.publisher.HEALTH_EVERY_S",
    ):
        monkeypatch.setattr(f"wearable2mqtt.daemon.{name}", period_s)
    monkeypatch.setattr("wearable2mqtt.daemon.features.alerts.feature.FAULTS_EVERY_ROUNDS", 1)


def with_contacts(house, alerts=None, me=None, detectors=False, **contacts):
    house.pressed = []
    house.install(Mobile)
    own = {name: {"notify": [{"plugin": "mobile", "owner": name}]} | more for name, more in contacts.items()}
    return house.start(me=me, detectors=detectors, alerts={"contacts": own} | (alerts or {}))


def press(house, notice, label):
    house.pressed += [each["token"] for each in notice["answers"] if each["label"] == label]
    house.wait(3)
