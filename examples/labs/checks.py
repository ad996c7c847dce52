"""The labs' checks. The answers are in this file, so try an exercise before you read on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Key(NamedTuple):
    expected: Any
    # Where years are drawn, four standard errors or more, so that any seed passes.
    tolerance: Any
    hint: str
    # If the answer is a function, this calls it.
    trial: Callable[[Any], Any] | None = None


_TABLE = pd.DataFrame({"available_mw": [100.0, 60.0, 0.0], "probability": [0.7, 0.2, 0.1]})
_YEARS = np.tile([0.0, 0.0, 0.0, 0.0, 10.0], 80)  # 400 years, mean 2, standard deviation 4
_STATES = np.array([0, 0, 0, 1, 2, 2, 0, 1, 1, 2, 0, 0])

KEYS = {
    "1.1": Key(0.069372, 1e-4, "Count an outage of exactly 50 MW too, and every larger one."),
    "1.2": Key(
        [5, 12, 44],
        1e-6,
        "Weigh each state's shortfall by its probability. A surplus counts as 0.",
        lambda function: [function(_TABLE.copy(), load_mw) for load_mw in (50, 80, 126)],
    ),
    "1.3": Key(50.63, 0.05, "Raise each hour's load, and then sum the expected shortfalls."),
    "1.4": Key(0.515, 0.005, "The net should still have 240 MW in service. Give lole_h."),
    "1.5": Key(0.8934, 0.002, "The net should still have 240 MW in service. Give lole_h."),
    "1.6": Key(89.26, 0.05, "Give the curve's two ends, and load_uncertainty as a fraction."),
    "1.7": Key(0.001945, 2e-6, "The neighbour can send 20 MW only while all its units are up."),
    "1.8": Key(
        [386_316, 88_423, 5_134],
        [400, 90, 6],
        "A unit supplies the fall in EENS when it joins the units before it.",
    ),
    "2.1": Key(
        [0.2, 0.3],
        0.002,
        "Divide the standard deviation by the root of the number of years.",
        lambda function: [function(_YEARS.copy()), function(3 * np.tile(_YEARS, 4))],
    ),
    "2.2": Key(
        [40_000, 1_600],
        [200, 8],
        "Solve s / sqrt(n) = rel_error * mean for n.",
        lambda function: [function(_YEARS.copy(), 0.01), function(3 * _YEARS, 0.05)],
    ),
    "2.3": Key(0.870, 0.01, "Count rows of result.yearly. Shortfalls come in clusters."),
    "2.4": Key([1.0916, 0.5188], [0.03, 0.012], "Change both columns, and give (lole_h, lolf)."),
    "2.5": Key([1.0916, 3.76], [0.05, 0.16], "Give the mean first, and the years' own spread."),
    "2.6": Key(0.665, 0.03, "Count the rows of yearly_at(6) whose lole_h is above 0."),
    "2.7": Key(10.0, 1.7, "Set priority in net.load, and find bus 3 in result.buses."),
    "3.1": Key(0.134, 0.001, "Apply the curve to each hour's speed first, and average last."),
    "3.2": Key(
        [[3 / 5, 2 / 5, 0], [0, 1 / 3, 2 / 3], [2 / 3, 0, 1 / 3]],
        1e-6,
        "Divide each count by the number of moves out of its own state, so that rows sum to 1.",
        lambda function: function(_STATES.copy(), 3),
    ),
    "3.3": Key(1.345, 0.008, "Divide the mean of the scaled model's years by the fitted model's."),
    "3.4": Key([0.1573, 0.3824], 0.005, "Use a new rbts() for each, and give the unit's first."),
    "4.1": Key([0.58, 0.28, 0.14], 1e-3, "The nearer level gets more, and the mean stays 0.28."),
    "4.2": Key(0.072, 0.015, "Put all hours of each site in a column, and use np.corrcoef."),
    "4.3": Key(4.687, 0.15, "Use sites=4, and a new ieee_rts() that has no other farm."),
    "4.4": Key(11.6, 4.2, "Compare full with in_time_order, and give percent, not a fraction."),
    "5.1": Key(30.28, 0.1, 'Credit the new unit alone, with metric="eens_mwh".'),
    "5.2": Key(1.79, 0.12, "Take what 40 MW already earned from what 80 MW earn."),
    "5.3": Key(7.67, 0.42, 'Use with_battery(10, 8), and metric="eens_mwh".'),
    "5.4": Key(98, 16, 'Run both with network="dc", and subtract. The battery is at bus 6.'),
    "6.1": Key(0.1485, 0.001, "Take the wind of the hours whose load is above its 0.99 quantile."),
    "6.2": Key(
        0.7346, 0.002, "Keep the timestamps, roll the values, and divide by the true lole_h."
    ),
    "6.3": Key(
        [10, 12, 0],
        1e-6,
        "In each hour it gives at most its power, and in all at most its energy.",
        lambda function: [function(np.array(mw), 10, 20) for mw in ([20.0, 5], [8.0] * 4, [3.0])],
    ),
    "6.4": Key(1.824, 0.01, "Set the curve on every row of gen, and divide by lole_h without it."),
}


def check(exercise: str, answer: Any) -> None:
    """Print whether `answer` is right: a number, an estimate, a list of them, or a function."""
    print(f"{exercise}: {_verdict(KEYS[exercise], answer)}")


def _verdict(key: Key, answer: Any) -> str:
    if key.trial and answer is not None:
        if not callable(answer):
            return "Not yet. Give the function itself, without calling it."
        answer = key.trial(answer)
    try:
        given = np.array(answer, dtype=object)
        if all(each is None for each in given.flat):
            return "No answer so far."
        numbers = given.astype(float)
    except (TypeError, ValueError):
        return f"Not yet. Give numbers, not a {type(answer).__name__}."
    if numbers.shape != np.shape(key.expected):
        return f"Not yet. The answer has another shape. {key.hint}"
    rounding = 0 if key.trial else np.vectorize(_half_of_last_digit)(numbers)
    is_right = (np.abs(numbers - key.expected) <= np.add(key.tolerance, rounding)).all()
    return "Right." if is_right else f"Not yet. {key.hint}"


def _half_of_last_digit(number: float) -> float:
    """How far rounding may have moved an answer, which must keep two digits: 0.07 is 0.070."""
    if not 0 < abs(number) < np.inf:
        return 0.0
    digits, exponent = np.format_float_scientific(abs(number), trim="-").split("e")
    return 0.5 * 10.0 ** (int(exponent) - max(len(digits) - 2, 1))
