"""What a helper needs besides the news: where to go, whom to ring, and how the wearer is."""

import math

from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import Alert, Details
from wearable2mqtt.daemon.features.alerts.standing import STANDING

SETTLING_S = 10.0
"""Movement so soon after is part of the fall, or of pressing the button."""


def details_of(wearer: Wearer, alert: Alert | None = None) -> Details:
    own = wearer.settings
    since = _since(wearer, alert) if alert and alert.latched else None
    return {"since": since, "room": wearer.room, "address": own.address, "phone": own.phone, "note": own.note}


def _since(wearer: Wearer, alert: Alert) -> str | None:
    standing, now_s, down_s = STANDING[wearer], wearer.timeline.now_s(), wearer.pipeline.falls.down_since_s
    is_down, raised_s = down_s is not None, now_s - wearer.hub.clock.since_s(alert.raised_at_s)
    from_s = SETTLING_S + (down_s if down_s is not None and alert.kind == "fall" else raised_s)
    down = "they are still down, and" if is_down else "they"
    if standing.walked_s > from_s and not is_down:
        return "they have walked since"
    if not wearer.online:
        return "their wearable is not heard now"
    from_this_fall = is_down and alert.kind == "fall"
    if wearer.pipeline.falls.moved_while_down if from_this_fall else standing.moved_s > from_s:
        return f"{down} have moved since"
    if now_s < from_s or standing.seen_from_s == math.inf:
        return None
    return f"{down} have not moved {'since' if standing.seen_from_s <= from_s else 'lately'}"
