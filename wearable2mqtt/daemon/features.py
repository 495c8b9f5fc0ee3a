"""Every feature of the daemon. They hear events and steps in this order, so the publisher comes last."""

from wearable2mqtt.daemon.alerts.feature import Alerts
from wearable2mqtt.daemon.control import Control
from wearable2mqtt.daemon.daily import DailyCounts
from wearable2mqtt.daemon.detectors import DetectorKeeper
from wearable2mqtt.daemon.hub import Feature
from wearable2mqtt.daemon.liveness import Heartbeat, Watchdog
from wearable2mqtt.daemon.mqtt.inbox import Inbox
from wearable2mqtt.daemon.mqtt.publisher import Publisher
from wearable2mqtt.daemon.nights import Nights
from wearable2mqtt.daemon.readings import Readings
from wearable2mqtt.daemon.rules.engine import Rules
from wearable2mqtt.daemon.satellites.feature import Satellites
from wearable2mqtt.daemon.teaching.feature import Teaching
from wearable2mqtt.daemon.web.feature import Web

FEATURES: tuple[type[Feature], ...] = (
    DetectorKeeper,
    Readings,
    DailyCounts,
    Nights,
    Teaching,
    Alerts,
    Rules,
    Satellites,
    Inbox,
    Control,
    Web,
    Watchdog,
    Heartbeat,
    Publisher,
)
