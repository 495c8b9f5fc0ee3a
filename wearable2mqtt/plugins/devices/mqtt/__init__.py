"""Samples that a phone or a home-made board publishes to the broker."""

import asyncio

from wearable2mqtt.plugins.broker import Message, intake_of
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin
from wearable2mqtt.plugins.devices.mqtt.settings import MqttDeviceSettings

POLL_EVERY_S = 0.5


class MqttDevice(DevicePlugin[MqttDeviceSettings]):
    settings_model = MqttDeviceSettings

    def capabilities(self) -> Capabilities:
        streams = frozenset((self.settings.placement, sensor) for sensor in self.settings.sensors)
        return Capabilities(
            streams=streams, reports_battery=True, reports_charging=True, has_button=True, may_send_more=True
        )

    async def run(self) -> None:
        # Imported late: `check` loads every plugin, and must not wait for NumPy.
        from wearable2mqtt.plugins.devices.mqtt.receiver import Receiver

        receiver = Receiver(self.settings, self.context, self.capabilities(), asyncio.get_running_loop().time)
        held_back, intake = asyncio.Event(), intake_of(self.context.broker)

        def receive(message: Message) -> None:
            receiver.receive(message)
            if receiver.waiting:
                held_back.set()

        unsubscribe = self.context.broker.subscribe(self.settings.topic, receive)
        try:
            while await held_back.wait():
                if receiver.has_work:
                    await intake.turn()
                    receiver.work()
                else:
                    await asyncio.sleep(POLL_EVERY_S)
                    receiver.poll(at_most=0)
                if not receiver.waiting:
                    held_back.clear()
        finally:
            unsubscribe()
            receiver.drain()
