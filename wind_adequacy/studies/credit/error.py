"""How far a search's answer could move, given the error of the risk that it holds."""

from __future__ import annotations

import math
from collections.abc import Callable

# A straight line is trusted to bridge this much of the way.
_NEAR_ENOUGH = (0.8, 1.25)


def distance_to_margin(moved: Callable[[int], float], guess: int, furthest: int) -> float:
    """The distance at which `moved`, a rising and stepped function, reaches 1.

    LOLE climbs in steps that can be as large as its error, so no one slope will do: the answer is
    pinned where it sits on a step, and loose where it sits between two.
    """
    near, far, distance = 0, math.inf, max(guess, 1)
    while near < furthest and far - near > max(1, near / 8):
        distance = min(distance, furthest)
        share = moved(distance)
        if _NEAR_ENOUGH[0] <= share <= _NEAR_ENOUGH[1]:
            return distance / min(share, 1)
        near, far = (distance, far) if share < 1 else (near, distance)
        distance = 2 * distance if far == math.inf else int(near + far) // 2
    return min(far, furthest)  # the truth may well sit on the very step that crosses the margin
