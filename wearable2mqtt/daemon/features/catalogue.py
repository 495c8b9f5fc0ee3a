"""Every feature of the daemon. Their order means nothing."""

from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.features.alarm_clock import AlarmClock
from wearable2mqtt.daemon.features.alerts.feature import Alerts
from wearable2mqtt.daemon.features.away import Away
from wearable2mqtt.daemon.features.batteries import Batteries
from wearable2mqtt.daemon.features.control import Control
from wearable2mqtt.daemon.features.daily import DailyCounts
from wearable2mqtt.daemon.features.detector_state import DetectorKeeper
from wearable2mqtt.daemon.features.fall_review import FallReview
from wearable2mqtt.daemon.features.heart_limits import HeartLimits
from wearable2mqtt.daemon.features.household import Household
from wearable2mqtt.daemon.features.late_falls.feature import LateFalls
from wearable2mqtt.daemon.features.liveness import Heartbeat, Watchdog
from wearable2mqtt.daemon.features.mqtt.inbox import Inbox
from wearable2mqtt.daemon.features.mqtt.publisher import Publisher
from wearable2mqtt.daemon.features.nights import Nights
from wearable2mqtt.daemon.features.notices import Notices
from wearable2mqtt.daemon.features.radio_keeper import RadioKeeper
from wearable2mqtt.daemon.features.rules.engine import Rules
from wearable2mqtt.daemon.features.rules.gate import GestureGate
from wearable2mqtt.daemon.features.satellites.feature import Satellites
from wearable2mqtt.daemon.features.teaching.feature import Teaching
from wearable2mqtt.daemon.features.watched.feature import Watchfulness
from wearable2mqtt.daemon.features.web.feature import Web

FEATURES: tuple[type[Feature], ...] = (
    AlarmClock,
    Alerts,
    Away,
    Batteries,
    Control,
    DailyCounts,
    DetectorKeeper,
    FallReview,
    GestureGate,
    Heartbeat,
    HeartLimits,
    Household,
    Inbox,
    LateFalls,
    Nights,
    Notices,
    Publisher,
    RadioKeeper,
    Rules,
    Satellites,
    Teaching,
    Watchdog,
    Watchfulness,
    Web,
)
