"""Root finding on a rising step function, by log-secant steps safeguarded with bisection."""

from __future__ import annotations

import math
from collections.abc import Callable

# Sums of the same risks in another order differ in their last digits.
_SAME_RISK = 1e-9
_MOST_GROWTH = 16
# A straight line is trusted to bridge this much of the way.
_NEAR_ENOUGH = (0.9, 1.1)


def largest_within(
    risk: Callable[[int], float],
    target: float,
    known: dict[int, float],
    guess: int,
    step: int,
    limits: tuple[int, int],
    rise: float = 0.0,
    will_do: Callable[[int], bool] = lambda x: False,
) -> int:
    """The largest x within `limits` with risk(x) <= target.

    It returns the lower limit less 1 if there is none. `known` holds the values found so far, and
    gains the new ones. Risk is close to exponential in load, so secants of its logarithm home in
    fast; bisection takes over where its steps defeat them. It ends sooner at an x that `will_do`.
    The first step is Newton's if the logarithm's `rise` is known, and otherwise `step`.
    """
    bound = target * (1 + _SAME_RISK)
    if not known:
        first = min(max(guess, limits[0]), limits[1])
        known[first] = risk(first)
    widths = [math.inf] * 3
    stride = 0
    while True:
        if will_do(nearest := min(known, key=lambda x: abs(known[x] - target))):
            return nearest
        high = min((x for x, value in known.items() if value > bound), default=limits[1] + 1)
        low = max((x for x in known if x < high), default=limits[0] - 1)
        bracketed = low in known and high in known
        if high - low <= 1:
            return low
        x = _secant(known, low, high, target)
        if bracketed:
            widths.append(high - low)
            # Two trials on one step of the function show that secants can tell no more.
            is_level = any([*known.values()].count(known[end]) > 1 for end in (low, high))
            if x is None or widths[-1] > widths[-4] / 2 or is_level:
                x = (low + high) / 2
            chosen = min(max(math.floor(x), low + 1), high - 1)
        else:
            start, sign = (low, 1) if low in known else (high, -1)
            if x is None:  # a single value, or a level stretch
                on_target = math.isclose(known[start], target, rel_tol=_SAME_RISK)
                if rise and min(known[start], target) > 0:
                    step = math.ceil(abs(math.log(target / known[start])) / rise)
                # Past its usual step it takes care, since a trial at a very high risk is slow.
                factor = 8 if stride < step or step == 1 else 2
                wanted = factor * stride or (1 if on_target else step)
            else:
                wanted = min(math.ceil(sign * (x - start)), _MOST_GROWTH * max(stride, step))
            widths.append(math.inf)
            # Doubling from the fourth try on bounds the tries, whatever the secants say.
            stride = max(wanted, 1, 2 * stride if len(widths) > 6 else 0)
            chosen = min(max(start + sign * stride, limits[0]), limits[1])
        known[chosen] = risk(chosen)


def _secant(known: dict[int, float], low: int, high: int, target: float) -> float | None:
    """Where the line through the two values nearest the target meets it."""
    ends = [x for x in (low, high) if x in known]
    if len(ends) == 1:
        others = sorted((x for x in known if x != ends[0]), key=lambda x: abs(x - ends[0]))
        ends += others[:1]
    if len(ends) < 2 or min(known[ends[0]], known[ends[1]], target) <= 0:
        return None
    rise = math.log(known[ends[1]] / known[ends[0]])
    if abs(rise) <= _SAME_RISK or rise * (ends[1] - ends[0]) < 0:
        return None
    return ends[0] + (ends[1] - ends[0]) * math.log(target / known[ends[0]]) / rise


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
            return distance / share
        near, far = (distance, far) if share < 1 else (near, distance)
        distance = 2 * distance if far == math.inf else int(near + far) // 2
    return min(far, furthest)  # the truth may well sit on the very step that crosses the margin
