"""The commands that teach, list, correct and remove gestures, and their progress on MQTT."""

import json
import logging

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.events import GestureWarning
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.teaching.teacher import Progress, Teacher

log = logging.getLogger(__name__)

CONTACT_ADVICE = {"off_skin": "is off the skin", "loose_strap": "shifts on the skin; tighten the strap"}

TEACHER = Part[Teacher]("teacher")
PUBLISHED = Part[Progress]("published_progress")


class Teaching(Feature):
    reads_state = True

    async def start(self) -> None:
        commands = self.hub.commands
        commands.add("teach", lambda wearer, value: TEACHER[wearer].teach(value))
        commands.add("remove_gesture", lambda wearer, value: TEACHER[wearer].remove(value))
        commands.add_button("teaching", lambda wearer: TEACHER[wearer].progress())
        commands.add_button("stop_teaching", lambda wearer: TEACHER[wearer].stop())
        commands.add_button("keep_gestures", lambda wearer: TEACHER[wearer].keep())
        commands.add_button("gestures", lambda wearer: TEACHER[wearer].listing())
        commands.add_button("wrong_gesture", lambda wearer: TEACHER[wearer].mark_wrong())

    def attach(self, wearer: Wearer) -> None:
        TEACHER[wearer] = teacher = Teacher(wearer)
        PUBLISHED[wearer] = teacher.progress()

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, GestureWarning):
            log.warning("%s: no finger gestures, as the sensor %s", wearer.id, CONTACT_ADVICE[event.problem])

    def on_step(self, wearer: Wearer) -> None:
        if (progress := TEACHER[wearer].progress()) != PUBLISHED[wearer]:
            PUBLISHED[wearer] = progress
            self.hub.broker.send(self.hub.topics.wearer(wearer.id, "teaching"), json.dumps(progress), qos=1)
