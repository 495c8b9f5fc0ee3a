"""What becomes of a judged impact: a suspicion at once, a silent doubt, or nothing."""

import math
from typing import NamedTuple

from wearable2mqtt.algorithms.falls.judges import CLEAR_LOG_ODDS, peak_g
from wearable2mqtt.algorithms.falls.spans import averager, directions_of
from wearable2mqtt.algorithms.falls.window import Window

DOUBT_LOG_ODDS = -3.2
"""Where doubt begins for someone who was up and about, from the level of a suspicion."""
AT_REST_LOG_ODDS = 0.8
"""The same after minutes of rest. There arms are flung, and stillness afterwards is the rule."""
TYPICAL_PEAK_G = 3.0
LOG_ODDS_PER_LOG_PEAK = 3.0
FORCE_LOG_ODDS = (-1.2, 2.5)
NEW_POSTURE_DEG = 18.0
POSTURE_SPANS_S = ((-3.1, -1.2), (2.0, 3.6))


class Urgency(NamedTuple):
    at_once: bool
    margin_log_odds: float
    """Above the level of a suspicion if `at_once`, and otherwise above that of a doubt."""


def force_log_odds(window: Window) -> float:
    """The model heeds force little, since watches differ in it. In a close case it still counts."""
    least, most = FORCE_LOG_ODDS
    return min(max(LOG_ODDS_PER_LOG_PEAK * math.log(max(peak_g(window), 1.0) / TYPICAL_PEAK_G), least), most)


def turn_deg(window: Window) -> float:
    before, after = (directions_of(averager(span_s).T @ window.values)[0] for span_s in POSTURE_SPANS_S)
    return math.degrees(math.acos(min(max(float(before @ after), -1.0), 1.0)))


def triage(window: Window, log_odds: float, needed_log_odds: float, restfulness: float) -> Urgency | None:
    level = needed_log_odds + DOUBT_LOG_ODDS + restfulness * (AT_REST_LOG_ODDS - DOUBT_LOG_ODDS)
    margin = log_odds + force_log_odds(window) - level
    if log_odds >= CLEAR_LOG_ODDS or (margin >= 0 and log_odds >= needed_log_odds):
        return Urgency(True, log_odds - needed_log_odds)
    return Urgency(False, margin) if margin >= 0 and turn_deg(window) >= NEW_POSTURE_DEG else None
