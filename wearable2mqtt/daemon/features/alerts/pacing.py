"""When an open alert is repeated, and how far it has escalated."""

import math
from collections.abc import Sequence

SLOWING_SHARE = 0.25
"""Of an alert's age: reminders come no closer together than that."""
LONGEST_PAUSE_S, LONGEST_OTHER_PAUSE_S = 3600.0, 4 * 3600.0


def pause_s(repeat_s: float, age_s: float, latched: bool) -> float:
    """`age_s` is at the last notice."""
    return max(repeat_s, min(SLOWING_SHARE * age_s, LONGEST_PAUSE_S if latched else LONGEST_OTHER_PAUSE_S))


def level_at(age_s: float, step_ages_s: Sequence[float], from_s: float) -> int:
    """A kind that insists from some age takes its first step then, and the others as far apart as ever."""
    delay_s = max(from_s - min(step_ages_s, default=math.inf), 0.0)
    return sum(age_s >= step_s + delay_s for step_s in step_ages_s)
