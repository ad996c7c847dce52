"""Scheduling planned outages so that the loss of load expectation is least.

Taking a unit out raises a week's risk as much as adding its effective capacity to the load does
(Garver 1972). So each week's risk is one curve, read at the effective capacity on maintenance. The
outages are placed largest first, and then moved one at a time while that lowers the year's risk.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from wind_adequacy.engines.analytic.convolution import CapacityBlock, convolve
from wind_adequacy.engines.analytic.period_tables import fleet_blocks, state_tables
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.system.system import System, Unit

_WEEKS = 52  # the year's last day or two go with week 52
_POINTS = 4000
_WIND_YEARS = 8
_MOST_PASSES = 20


def scheduled(system: System) -> System:
    """The system with weeks for each resource that has only a length of maintenance."""
    due = [p for p in system.resources if p.weeks_to_schedule and not p.maintenance_weeks]
    if not due:
        return system
    step_mw = max(system.supply_mw, system.peak_mw) / _POINTS
    risk_h, slope_mw = _risk_curves(system, step_mw)

    def steps(part: Any) -> float:
        if isinstance(part, Unit) and system.varies(part):
            return 0.0 if part.profile is None else _mean_mw(part, system) / step_mw
        left_mw = part.size_mw * (1 - part.outages.lost)
        return -slope_mw * np.log(part.outages.probability @ np.exp(-left_mw / slope_mw)) / step_mw

    def risk_at(out: np.ndarray) -> np.ndarray:
        below = np.minimum(out, _POINTS - 1).astype(int).clip(0)
        low, high = (risk_h[np.arange(_WEEKS), below + k] for k in (0, 1))
        return low + (out - below) * (high - low)

    out = np.zeros(_WEEKS)
    for part in system.resources:
        if part.maintenance_weeks and not (isinstance(part, Unit) and system.varies(part)):
            out += steps(part) * (part.maintenance_weeks >> np.arange(1, _WEEKS + 1) & 1)
    due.sort(key=lambda part: (-part.size_mw, -part.weeks_to_schedule, part.stream))
    sizes, plans = [steps(part) for part in due], [np.zeros(0, int)] * len(due)
    for _ in range(_MOST_PASSES):
        before = list(plans)
        for k, part in enumerate(due):
            out[plans[k]] -= sizes[k]
            # Where the risk is the same, as when it is 0, the emptiest weeks come first.
            added = risk_at(out + max(sizes[k], 1e-3)) - risk_at(out) + 1e-300 * out
            choices = (
                np.arange(_WEEKS)[:, np.newaxis] + np.arange(part.weeks_to_schedule)
            ) % _WEEKS
            plans[k] = choices[added[choices].sum(axis=1).argmin()]
            out[plans[k]] += sizes[k]
        if all(map(np.array_equal, before, plans)):
            break
    bits = {part.stream: _bits(weeks) for part, weeks in zip(due, plans, strict=True)}

    def planned(part: Any) -> Any:
        return replace(part, maintenance_weeks=bits[part.stream]) if part.stream in bits else part

    note = (
        "Maintenance that is given in weeks a year was scheduled to make the risk least, with the "
        "grid left aside."
    )
    units, stores = (tuple(map(planned, parts)) for parts in (system.units, system.stores))
    return replace(system, units=units, stores=stores, notes=(*system.notes, note))


def _mean_mw(unit: Any, system: System) -> float:
    return float(unit.capacity_mw * system.profiles[unit.profile][system.timeline.real].mean())


def _bits(weeks: np.ndarray) -> int:
    over_new_year = 0 in weeks and _WEEKS - 1 in weeks
    return sum(1 << int(week) + 1 for week in weeks) | over_new_year << _WEEKS + 1


def _risk_curves(system: System, step_mw: float) -> tuple[np.ndarray, float]:
    """Each week's LOLE at so many steps more load, and the MW that multiply it by e."""
    blocks = [
        *fleet_blocks(system.conventional_units, state_tables(system)),
        *(CapacityBlock(store.size_mw, store.outages) for store in system.stores),
    ]
    tail = np.append(convolve(blocks, step_mw)[::-1].cumsum()[::-1], 0)
    strata = Strata(system, 0)
    supply = VariableSupply(system, strata, 0)
    years = np.arange(max(system.timeline.shape[0], _WIND_YEARS * bool(supply.units)))
    load_year = strata.load_year(years)
    spare_mw = sum(block.capacity_mw for block in blocks) + supply.total_mw(years)
    spare_mw += supply.fixed_mw[load_year] - system.load_mw.mean(axis=1)[load_year]
    real, week = system.timeline.real[load_year], system.timeline.week[load_year].clip(1, _WEEKS)
    risk_h = np.zeros((_WEEKS, _POINTS + 1))
    first_short = np.arange(-2 * _POINTS, 2 * _POINTS + 1)
    lolp = tail[first_short.clip(0, tail.size - 1)]
    for k in range(_WEEKS):
        steps = np.floor(spare_mw[real & (week == k + 1)] / step_mw).astype(int) + 1
        places, counts = np.unique(steps.clip(-_POINTS, 2 * _POINTS), return_counts=True)
        for place, count in zip(places + 2 * _POINTS, counts, strict=True):
            risk_h[k] += count * lolp[place - _POINTS : place + 1][::-1]
    # Over the 5% of the capacity that is about what maintenance takes out.
    near, far = risk_h[:, [0, _POINTS // 20]].sum(axis=0)
    rise = np.log(far / near) if far > near > 0 else 1.0
    return risk_h / years.size, max(_POINTS // 20 * step_mw / rise, _POINTS / 500 * step_mw)
