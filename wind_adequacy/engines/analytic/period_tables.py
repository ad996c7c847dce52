"""The firm fleet's outage table for each maintenance period, laid out for compiled look-ups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.apportion import apportion
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import by_type, jit_inline
from wind_adequacy.engines.analytic.convolution import (
    CapacityBlock,
    choose_step,
    convolve,
    row_mw,
    tail_and_excess,
)
from wind_adequacy.engines.analytic.levels import convolve_levels, distinct_levels
from wind_adequacy.system.system import SHORT_MW, OutageModel, System, Tabulated, Unit

_FARM_LEVELS = 1024
_WEEKS = 64


class Lookup(NamedTuple):
    rows: np.ndarray  # every period's `tail_and_excess`, end to end
    first_row: np.ndarray  # by period, and one past the last
    step_mw: Any  # as in `row_mw`

    @staticmethod
    def of(tables: Sequence[np.ndarray], step_mw: Any) -> Lookup:
        return Lookup(np.concatenate(tables), np.cumsum([0, *map(len, tables)]), step_mw)

    def first_short(self, spare_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The step of the least outage that is more than `spare_mw`, and that outage in MW."""
        if np.ndim(self.step_mw):
            steps = np.searchsorted(self.step_mw, spare_mw + SHORT_MW, "right")
            return steps, self.step_mw.take(steps, mode="clip")
        steps = ((spare_mw + SHORT_MW) / self.step_mw + 1).clip(0, 2**30).astype(np.int64)
        return steps, steps * self.step_mw

    def at(self, period: Any, steps: np.ndarray) -> np.ndarray:
        """The columns of these periods' tables, at these steps."""
        row = np.minimum(self.first_row[period] + steps, self.first_row[1:][period] - 1)
        return np.moveaxis(self.rows.take(row, axis=0), -1, 0)

    def lolp(self, period: Any, spare_mw: np.ndarray) -> np.ndarray:
        return self.at(period, self.first_short(spare_mw)[0])[0]


@dataclass(frozen=True, eq=False)
class PeriodTables:
    lookup: Lookup
    exact: bool
    period: np.ndarray  # of each (load year, hour)
    installed_mw: np.ndarray  # by period, less what is in maintenance
    blocks: tuple[CapacityBlock, ...]
    weeks: tuple[int, ...]  # one week of each period
    # Where rates vary by the hour: how far grouping the hours can have moved lole_h, as a share.
    grouping_error: float | None = None

    @property
    def nbytes(self) -> int:
        return self.lookup.rows.nbytes

    def tail(self, period: int) -> np.ndarray:
        first, stop = self.lookup.first_row[period : period + 2]
        return self.lookup.rows[first:stop, 0]


@jit_inline
def first_short_step(spare_mw: float, step_mw: Any, last: int) -> np.uint32:
    """The first row whose outage leaves an hour with so much spare capacity short."""
    steps = _rows_up_to(step_mw, spare_mw + SHORT_MW)
    steps = steps if steps > 0 else 0.0
    return np.uint32(np.int32(steps if steps < last else float(last)))


_rows_up_to = by_type(
    {
        np.ndarray: lambda step_mw, mw: float(np.searchsorted(step_mw, mw, "right")),
        float: lambda step_mw, mw: mw * (1 / step_mw) + 1,
    }
)


@jit_inline
def short_mw(tail: float, excess_mw: float, steps: int, step_mw: Any, spare_mw: float) -> float:
    """The expected shortfall, from the table's row at the first short step."""
    return excess_mw + tail * (row_mw(step_mw, steps) - spare_mw)


def summers_of(system: System) -> list[str]:
    return sorted({unit.summer for unit in system.conventional_units if unit.summer})


def blocks_of(unit: Unit, summers: Sequence[str]) -> list[CapacityBlock]:
    """A unit as one block, or as one for each season, which is out in the other season.

    Each combination of the seasons has `_WEEKS` numbers of its own for the weeks of the year.
    """
    seasonal, combinations = unit.summer in summers, range(2 ** len(summers))

    def out_weeks(season: int, combination: int) -> int:
        is_own = not seasonal or combination >> summers.index(unit.summer) & 1 == season
        return (unit.maintenance_weeks if is_own else 2**_WEEKS - 1) << _WEEKS * combination

    return [
        CapacityBlock(
            unit.capacity_mw * share, unit.outages, sum(out_weeks(k, c) for c in combinations)
        )
        for k, share in enumerate(unit.shares[: 1 + seasonal])
    ]


def fleet_blocks(
    units: Sequence[Unit], tables: dict[str, OutageModel], summers: Sequence[str] = ()
) -> tuple[CapacityBlock, ...]:
    """The units as independent blocks. Farms on one state table share its wind, so make one."""
    fleet = [unit for unit in units if unit.model is None]
    for name, wind in tables.items():
        farms = [unit for unit in units if unit.model == name and unit.capacity_mw > 0]
        if len({(farm.maintenance_weeks, farm.summer, farm.shares) for farm in farms}) > 1:
            raise InputError(
                f"The farms on the state table {name!r} differ in their maintenance_weeks, losses "
                "or seasonal ratings. Give them the same, or use a wind model in time order."
            )
        fleet += [_joint_farm(farms, wind)] if farms else []
    return tuple(block for unit in fleet for block in blocks_of(unit, summers))


def _joint_farm(farms: list[Unit], wind: OutageModel) -> Unit:
    """One multi-state unit for farms that share a wind table, times their turbines' outages."""
    capacity_mw = sum(farm.capacity_mw for farm in farms)
    if any(farm.outages.can_fail for farm in farms):
        turbines = [
            CapacityBlock(farm.capacity_mw / farm.n_turbines, farm.outages)
            for farm in farms
            for _ in range(farm.n_turbines)
        ]
        step_mw = max(choose_step(turbines)[0], capacity_mw / (16 * _FARM_LEVELS))
        chances = convolve(turbines, step_mw)
        running = 1 - np.arange(chances.size) * step_mw / capacity_mw
        lost = 1 - np.outer(1 - wind.lost, running[chances > 0]).ravel()
        probability = np.outer(wind.probability, chances[chances > 0]).ravel()
        if lost.size > _FARM_LEVELS:
            levels = np.linspace(0, 1, _FARM_LEVELS + 1)
            lost, probability = levels, apportion(lost, probability, levels)
        wind = OutageModel(lost, probability, None)
    return replace(farms[0], capacity_mw=capacity_mw, outages=wind)


def blocks_in(system: System, units: Sequence[Unit]) -> tuple[CapacityBlock, ...]:
    """Some of a system's conventional units as blocks, with its state tables and its seasons."""
    return fleet_blocks(units, state_tables(system), summers_of(system))


def in_service(blocks: Sequence[CapacityBlock], week: int) -> list[CapacityBlock]:
    return [block for block in blocks if not block.maintenance_weeks >> week & 1]


def state_tables(system: System) -> dict[str, OutageModel]:
    return {k: wind.outages for k, wind in system.weather.items() if isinstance(wind, Tabulated)}


def build_tables(
    blocks: tuple[CapacityBlock, ...], system: System, *, on_grid: bool = False
) -> PeriodTables:
    """Convolve the blocks in service into an outage table for each maintenance period."""
    step_mw: Any
    step_mw, exact = choose_step(blocks)
    weeks, period = _periods({block.maintenance_weeks for block in blocks}, system)
    add: Any = convolve
    if not on_grid and (levels_mw := distinct_levels(blocks, step_mw, exact)) is not None:
        step_mw, exact, add = levels_mw, True, convolve_levels

    def tables_of(some: tuple[int, ...], left: Sequence[CapacityBlock], onto: Any) -> list[Any]:
        """Divide and conquer: what is in service in all these weeks is convolved only once."""
        mask, half = sum(1 << week for week in some), len(some) // 2
        onto = add([block for block in left if not block.maintenance_weeks & mask], step_mw, onto)
        left = [block for block in left if 0 < block.maintenance_weeks & mask < mask]
        if not half:
            return [tail_and_excess(onto, step_mw)]
        return tables_of(some[:half], left, onto) + tables_of(some[half:], left, onto)

    lookup = Lookup.of(tables_of(weeks, blocks, None), step_mw)
    installed = [sum(block.capacity_mw for block in in_service(blocks, week)) for week in weeks]
    return PeriodTables(lookup, exact, period, np.array(installed, float), blocks, weeks)


def _periods(plans: set[int], system: System) -> tuple[tuple[int, ...], np.ndarray]:
    """One week of each period in which the same blocks are out, and each hour's period."""
    by_day = system.timeline.week[:, ::24]
    for k, summer in enumerate(summers_of(system)):
        by_day = by_day + (_WEEKS << k) * system.day_kinds(0, summer).astype(int)
    periods: dict[tuple[int, ...], tuple[int, int]] = {}
    period_of_week = np.zeros(by_day.max() + 1, np.uint16)
    for week in np.unique(by_day).tolist():
        key = tuple(plan >> week & 1 for plan in plans)
        period_of_week[week] = periods.setdefault(key, (len(periods), week))[0]
    return tuple(week for _, week in periods.values()), period_of_week[by_day].repeat(24, axis=1)
