"""The likeliest story behind a classifier's scores: nobody stands up twice running, or walks while seated."""

import math

from wearable2mqtt.algorithms.activity.frames import RESTING, RISING, SINKING, WALKING

_STATES = range(9)
SEATED, UPRIGHT, ON_FOOT, UP_START, UP_MIDDLE, UP_END, DOWN_START, DOWN_MIDDLE, DOWN_END = _STATES
"""A transition passes through three states, so that it cannot be shorter than three frames."""
_CLASS_OF = (RESTING, RESTING, WALKING, *[RISING] * 3, *[SINKING] * 3)

TRANSITION_COST = 2.5
WALK_COST = 4.0
UNSEEN_COST = 8.0
"""Of a change of posture that went unnoticed. It must be possible, or one miss would cause the next."""
MAX_SCORE_GAP = 5.0
"""No single frame is trusted further than this."""


def _ways_in() -> tuple[tuple[tuple[int, float], ...], ...]:
    """For each state, the others that lead to it and at what cost."""
    return (
        ((DOWN_END, 0.0), (UPRIGHT, UNSEEN_COST)),
        ((UP_END, 0.0), (ON_FOOT, WALK_COST), (SEATED, UNSEEN_COST)),
        ((UP_END, 0.0), (UPRIGHT, WALK_COST)),
        ((SEATED, TRANSITION_COST),),
        ((UP_START, 0.0),),
        ((UP_MIDDLE, 0.0),),
        ((UPRIGHT, TRANSITION_COST), (ON_FOOT, TRANSITION_COST)),
        ((DOWN_START, 0.0),),
        ((DOWN_MIDDLE, 0.0),),
    )


class PostureDecoder:
    """Viterbi's algorithm with a fixed lag."""

    def __init__(self) -> None:
        self._ways_in = _ways_in()
        self._costs = [0.0 if state <= ON_FOOT else math.inf for state in _STATES]
        self._paths: list[tuple[int, ...]] = [()] * len(_STATES)

    def take(self, scores: list[float]) -> None:
        """Add one frame, with a score for each class."""
        best, earlier = max(scores), self._costs
        least = min(earlier)
        costs, paths = [], []
        for state, ways in enumerate(self._ways_in):
            cost, origin = earlier[state], state
            for source, toll in ways:
                if earlier[source] + toll < cost:
                    cost, origin = earlier[source] + toll, source
            shown = _CLASS_OF[state]
            costs.append(cost - least + min(best - scores[shown], MAX_SCORE_GAP))
            paths.append((*self._paths[origin], shown))
        self._costs, self._paths = costs, paths

    def settle(self, lag_frames: int) -> tuple[int, ...]:
        """The classes of the frames not yet settled, but for the newest `lag_frames`."""
        path = self._paths[self._costs.index(min(self._costs))]
        count = max(len(path) - lag_frames, 0)
        self._paths = [other[count:] for other in self._paths]
        return path[:count]
