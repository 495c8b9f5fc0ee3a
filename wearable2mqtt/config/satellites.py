"""Settings of satellites."""

from wearable2mqtt.config.fields import Section


class SatelliteSettings(Section):
    enabled: bool = False
