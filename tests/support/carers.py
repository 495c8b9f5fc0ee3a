"""A phone with buttons, for a `House`."""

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


def with_contacts(house, alerts=None, me=None, detectors=False, **contacts):
    house.pressed = []
    house.install(Mobile)
    own = {name: {"notify": [{"plugin": "mobile", "owner": name}]} | more for name, more in contacts.items()}
    return house.start(me=me, detectors=detectors, alerts={"contacts": own} | (alerts or {}))


def press(house, notice, label):
    house.pressed += [each["token"] for each in notice["answers"] if each["label"] == label]
    house.wait(3)
