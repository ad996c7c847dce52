"""Control variates: a copper plate's shortfall in the same year, whose exact mean is known.

Tindemans and Strbac (2020) use one copper plate. Here there are up to three, with no store, and
with half and all of the stores' power as firm capacity.
"""

from collections.abc import Sequence

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.engines.analytic.convolution import (
    CapacityBlock,
    choose_step,
    convolve,
    tail_and_excess,
)
from wind_adequacy.engines.analytic.period_tables import first_short_step, short_mw
from wind_adequacy.system.system import SHORT_MW, Component

_MOST_POINTS = 20_000
# Hours whose margin is so many scales above the year's least hold next to none of its risk.
TIGHT_SCALES = 5.5


def outage_table(
    weight_mw: np.ndarray, parts: Sequence[Component]
) -> tuple[np.ndarray, tuple[np.ndarray, float] | None]:
    """Sizes that have a small and exact outage table, and that table with its step.

    A control may be any fleet whose mean is known, so sizes are rounded up where need be. There is
    no table where outage rates vary by the hour.
    """

    def blocks() -> list[CapacityBlock]:
        pairs = zip(weight_mw.tolist(), parts, strict=True)
        return [CapacityBlock(mw, part.outages) for mw, part in pairs if mw]

    step_mw, exact = choose_step(blocks())
    coarse_mw = 2.0 ** np.ceil(np.log2(max(weight_mw.sum(), SHORT_MW) / _MOST_POINTS))
    if not exact or step_mw < coarse_mw / 4:
        weight_mw = np.ceil(weight_mw / coarse_mw) * coarse_mw
        step_mw, exact = choose_step(blocks())
    if not exact or weight_mw @ [part.has_hourly_rates for part in parts]:
        return weight_mw, None
    return weight_mw, (tail_and_excess(convolve(blocks(), step_mw), step_mw), step_mw)


@kernel
def find_controls(
    rows: np.ndarray,
    step_mw: float,
    firm_mw: np.ndarray,
    tight_mw: float,
    margin_mw: np.ndarray,
    loss_mw: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """By (year, control): the weighted hours or energy that were short, less their expectation.

    rows : the outage table. margin_mw, loss_mw : (year, hour). Only tight hours count.
    """
    found = np.zeros((weights.size, 2 * firm_mw.size))
    tight, last = np.empty(margin_mw.shape[1], np.uint32), len(rows) - 1
    for k in range(weights.size):
        margin, loss, least_mw, count = margin_mw[k], loss_mw[k], np.inf, 0
        for hour in range(margin.size):
            least_mw = margin[hour] if margin[hour] < least_mw else least_mw
        for hour in range(margin.size):  # without a branch, which would be hard to predict
            tight[count] = hour
            count += margin[hour] <= max(least_mw, 0.0) + tight_mw
        for plate in range(firm_mw.size):
            hours = energy_mwh = 0.0
            for hour in tight[:count]:
                spare_mw = margin[hour] + firm_mw[plate]
                steps = first_short_step(spare_mw, step_mw, last)
                hours -= rows[steps, 0]
                energy_mwh -= short_mw(rows[steps, 0], rows[steps, 1], steps, step_mw, spare_mw)
                if loss[hour] - spare_mw > SHORT_MW:
                    hours += weights[k]
                    energy_mwh += weights[k] * (loss[hour] - spare_mw)
            found[k, 2 * plate], found[k, 2 * plate + 1] = hours, energy_mwh
    return found
