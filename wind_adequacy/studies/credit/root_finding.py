"""The largest whole number at which a rising, stepped function stays within a target."""

from __future__ import annotations

import math
from collections.abc import Callable

# Sums of the same risks in another order differ in their last digits.
_SAME_RISK = 1e-9
_MOST_GROWTH = 16


def largest_within(
    risk: Callable[[int], float],
    target: float,
    known: dict[int, float],
    guess: int,
    step: int,
    limits: tuple[int, int],
    slack: int,
    will_do: Callable[[int], bool] = lambda x: False,
) -> int:
    """The largest x within `limits` with risk(x) <= target, or one up to `slack - 1` below it.

    It returns the lower limit less 1 if there is none. `known` holds the values found so far, and
    gains the new ones. Risk is close to exponential in load, so secants of its logarithm home in
    fast; bisection takes over where its steps defeat them. It ends sooner at an x that `will_do`.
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
        if high - low <= (slack if bracketed else 1):
            return low
        x = _secant(known, low, high, target)
        if bracketed:
            widths.append(high - low)
            if x is None or widths[-1] > widths[-4] / 2:
                x = (low + high) / 2
            margin = min(slack, (high - low) // 2)
            chosen = min(max(math.floor(x), low + margin), high - margin)
        else:
            start, sign = (low, 1) if low in known else (high, -1)
            if x is None:  # a single value, or a level stretch
                on_target = math.isclose(known[start], target, rel_tol=_SAME_RISK)
                wanted = 8 * stride or (slack if on_target else step)
            else:
                wanted = min(math.ceil(sign * (x - start)), _MOST_GROWTH * max(stride, step))
            widths.append(math.inf)
            # Doubling from the fourth try on bounds the tries, whatever the secants say.
            stride = max(wanted, slack, 2 * stride if len(widths) > 6 else 0)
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
