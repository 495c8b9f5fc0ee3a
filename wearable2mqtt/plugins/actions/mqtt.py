"""Publish a message, for example to a Zigbee2MQTT lamp."""

from pydantic import Field, JsonValue

from wearable2mqtt.config.fields import Topic
from wearable2mqtt.plugins.action import ActionError, ActionPlugin, ActionSettings, EventPayload, NotSentError
from wearable2mqtt.plugins.placeholders import fill_body, fill_topic


class MqttPublishSettings(ActionSettings):
    topic: Topic
    payload: JsonValue = None
    qos: int = Field(default=1, ge=0, le=2)
    retain: bool = False

    @property
    def label(self) -> str:
        return f"mqtt {self.topic}"


class MqttPublish(ActionPlugin[MqttPublishSettings]):
    settings_model = MqttPublishSettings

    async def run(self, event: EventPayload) -> None:
        settings, broker = self.settings, self.context.broker
        if not broker.connected:
            raise NotSentError("the broker is not connected")
        payload, _ = fill_body(settings.payload, event)
        try:
            await broker.publish(
                fill_topic(settings.topic, event), payload, qos=settings.qos, retain=settings.retain
            )
        except ConnectionError as error:
            raise ActionError(str(error)) from None
