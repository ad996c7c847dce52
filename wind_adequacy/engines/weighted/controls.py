"""Control variates: a copper plate's shortfall in the same year, whose exact mean is known.

Tindemans and Strbac (2020) use one copper plate. Here there are up to three, with no store, and
with half and all of the stores' power as firm capacity.
"""

from collections.abc import Sequence

import numpy as np

from wind_adequacy.core.jit import kernel
from wind_adequacy.engines.analytic.convolution import CapacityBlock, choose_step
from wind_adequacy.engines.analytic.period_tables import (
    Lookup,
    build_tables,
    first_short_step,
    short_mw,
)
from wind_adequacy.system.system import SHORT_MW, Component, System

_MOST_POINTS = 20_000
# Hours whose margin is so many scales above the year's least hold next to none of its risk.
_TIGHT_SCALES = 5.5


def _blocks(weight_mw: np.ndarray, parts: Sequence[Component]) -> tuple[CapacityBlock, ...]:
    pairs = zip(weight_mw.tolist(), parts, strict=True)
    return tuple(CapacityBlock(mw, p.outages, p.maintenance_weeks) for mw, p in pairs if mw)


def rounded_up(weight_mw: np.ndarray, parts: Sequence[Component]) -> np.ndarray:
    """Sizes with a small and exact table. A control may be any fleet whose mean is known."""
    step_mw, exact = choose_step(_blocks(weight_mw, parts))
    coarse_mw = 2.0 ** np.ceil(np.log2(weight_mw.sum() / _MOST_POINTS))
    if exact and step_mw >= coarse_mw / 4:
        return weight_mw
    return np.ceil(weight_mw / coarse_mw) * coarse_mw


class Controls:
    """There are none without an exact mean, as where outage rates vary by the hour."""

    def __init__(
        self,
        parts: Sequence[Component],
        weight_mw: np.ndarray,
        system: System,
        storage_mw: float,
        scale_mw: float,
    ) -> None:
        blocks, self._tight_mw = _blocks(weight_mw, parts), _TIGHT_SCALES * scale_mw
        by_hour = any(
            part.has_hourly_rates and mw for part, mw in zip(parts, weight_mw, strict=True)
        )
        self._tables = None
        if not by_hour and choose_step(blocks)[1]:
            self._tables = build_tables(blocks, system.timeline, on_grid=True)
            self._planned_mw = weight_mw.sum() - self._tables.installed_mw[self._tables.period]
        self._firm_mw = np.unique([0, storage_mw / 2, storage_mw])

    def __call__(
        self, margin_mw: np.ndarray, loss_mw: np.ndarray, load_year: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """By (year, control): the weighted hours or energy that were short, less their mean."""
        if self._tables is None:
            return np.empty((weights.size, 0))
        fixed = self._tables.lookup, self._tables.period, self._planned_mw, self._firm_mw
        return _controls(*fixed, self._tight_mw, margin_mw, loss_mw, load_year, weights)


@kernel
def _controls(
    lookup: Lookup,
    period: np.ndarray,
    planned_mw: np.ndarray,
    firm_mw: np.ndarray,
    tight_mw: float,
    margin_mw: np.ndarray,
    loss_mw: np.ndarray,
    load_year: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Compare each tight hour's shortfall with its expectation from the outage table.

    period, planned_mw : (load year, hour). margin_mw, loss_mw : (sample, hour).
    """
    found, step_mw = np.zeros((weights.size, 2 * firm_mw.size)), lookup.step_mw
    for k in range(weights.size):
        planned, margin, least_mw = planned_mw[load_year[k]], margin_mw[k], np.inf
        for hour in range(margin.size):
            left_mw = margin[hour] - planned[hour]
            least_mw = left_mw if left_mw < least_mw else least_mw
        for hour in range(margin.size):
            if margin[hour] - planned[hour] > max(least_mw, 0.0) + tight_mw:
                continue
            first = lookup.first_row[period[load_year[k], hour]]
            last = lookup.first_row[period[load_year[k], hour] + 1] - first - 1
            for plate in range(firm_mw.size):
                spare_mw = margin[hour] - planned[hour] + firm_mw[plate]
                steps = first_short_step(spare_mw, step_mw, last)
                lolp, excess_mw = lookup.rows[first + steps, 0], lookup.rows[first + steps, 1]
                found[k, 2 * plate] -= lolp
                found[k, 2 * plate + 1] -= short_mw(lolp, excess_mw, steps, step_mw, spare_mw)
                deficit_mw = loss_mw[k, hour] - margin[hour] - firm_mw[plate]
                if deficit_mw > SHORT_MW:
                    found[k, 2 * plate] += weights[k]
                    found[k, 2 * plate + 1] += weights[k] * deficit_mw
    return found
