"""The commands that teach, list, correct and remove gestures, and their progress on MQTT."""

import json
import logging

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.events import GestureWarning
from wearable2mqtt.daemon.core.hub import Feature, Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.teaching.teacher import Progress, Teacher

log = logging.getLogger(__name__)

CONTACT_ADVICE = {"off_skin": "is off the skin", "loose_strap": "shifts on the skin; tighten the strap"}


class Teaching(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._teachers = {wearer.id: Teacher(wearer) for wearer in hub.wearers.values()}
        self._published: dict[str, Progress] = {
            name: each.progress() for name, each in self._teachers.items()
        }

    async def start(self) -> None:
        commands, teachers = self.hub.commands, self._teachers
        commands.add("teach", lambda wearer, value: teachers[wearer.id].teach(value))
        commands.add("remove_gesture", lambda wearer, value: teachers[wearer.id].remove(value))
        commands.add_button("teaching", lambda wearer: teachers[wearer.id].progress())
        commands.add_button("stop_teaching", lambda wearer: teachers[wearer.id].stop())
        commands.add_button("keep_gestures", lambda wearer: teachers[wearer.id].keep())
        commands.add_button("gestures", lambda wearer: teachers[wearer.id].listing())
        commands.add_button("wrong_gesture", lambda wearer: teachers[wearer.id].mark_wrong())

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, GestureWarning):
            log.warning("%s: no finger gestures, as the sensor %s", wearer.id, CONTACT_ADVICE[event.problem])

    def on_step(self, wearer: Wearer) -> None:
        if (progress := self._teachers[wearer.id].progress()) != self._published[wearer.id]:
            self._published[wearer.id] = progress
            self.hub.broker.send(self.hub.topics.wearer(wearer.id, "teaching"), json.dumps(progress), qos=1)
