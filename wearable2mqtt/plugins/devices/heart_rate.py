"""Any strap or band with the standard Heart Rate service."""

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, BluetoothPlugin, Session, standard
from wearable2mqtt.plugins.device import Capabilities


class HeartRateSettings(BluetoothDeviceSettings):
    placement: Placement = "chest"


class HeartRateSession(Session[HeartRateSettings]):
    async def start(self) -> None:
        await self.listen(standard.HEART_RATE, self._on_packet)

    def _on_packet(self, packet: bytes) -> None:
        reading = standard.decode_heart_rate(packet)
        self.feed_watchdog()
        self.context.report(skin_contact=reading.contact)
        self.outlet.send_heart_rate(reading)


class HeartRateStrap(BluetoothPlugin[HeartRateSettings]):
    settings_model = HeartRateSettings
    session_type = HeartRateSession
    service_uuid = standard.HEART_RATE_SERVICE

    def capabilities(self) -> Capabilities:
        return Capabilities(streams=self.settings.streams("hr", "rr"), reports_battery=True, latency_s=2.0)
