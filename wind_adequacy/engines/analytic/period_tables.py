"""The firm fleet's outage table for each maintenance period, laid out for compiled look-ups."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.apportion import apportion
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import by_array_or_number, jit_inline
from wind_adequacy.engines.analytic.convolution import (
    CapacityBlock,
    choose_step,
    convolve,
    tail_and_excess,
)
from wind_adequacy.engines.analytic.levels import convolve_levels, distinct_levels, level_table
from wind_adequacy.system.system import SHORT_MW, OutageModel, System, Tabulated, Unit
from wind_adequacy.system.timeline import Timeline

_FARM_LEVELS = 1024


class Lookup(NamedTuple):
    rows: np.ndarray  # every period's `tail_and_excess`, end to end
    first_row: np.ndarray  # by period, and one past the last
    # The spacing of the rows, or the outage at each row if they are not evenly spaced.
    step_mw: Any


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
    steps = _rows_up_to(spare_mw + SHORT_MW, step_mw)
    steps = steps if steps > 0 else 0.0
    return np.uint32(np.int32(steps if steps < last else float(last)))


_rows_up_to = by_array_or_number(
    lambda mw, step_mw: float(np.searchsorted(step_mw, mw, "right")),
    lambda mw, step_mw: mw * (1 / step_mw) + 1,
)
_row_mw = by_array_or_number(
    lambda row, step_mw: step_mw[min(np.int64(row), step_mw.size - 1)],
    lambda row, step_mw: row * step_mw,
)


@jit_inline
def short_mw(tail: float, excess_mw: float, steps: int, step_mw: Any, spare_mw: float) -> float:
    """The expected shortfall, from the table's row at the first short step."""
    return excess_mw + tail * (_row_mw(steps, step_mw) - spare_mw)


def fleet_blocks(
    units: tuple[Unit, ...], tables: dict[str, OutageModel]
) -> tuple[CapacityBlock, ...]:
    """The units as independent blocks. Farms on one state table share its wind, so make one."""
    blocks = [
        CapacityBlock(unit.capacity_mw, unit.outages, unit.maintenance_weeks)
        for unit in units
        if unit.model is None
    ]
    for name, wind in tables.items():
        farms = [unit for unit in units if unit.model == name and unit.capacity_mw > 0]
        if len({farm.maintenance_weeks for farm in farms}) > 1:
            raise InputError(
                f"The farms on the state table {name!r} have different maintenance_weeks. Give "
                "them the same, or use a wind model that runs in time order."
            )
        if farms:
            blocks.append(_farm_block(farms, wind))
    return tuple(blocks)


def _farm_block(farms: list[Unit], wind: OutageModel) -> CapacityBlock:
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
    return CapacityBlock(capacity_mw, wind, farms[0].maintenance_weeks)


def in_service(blocks: tuple[CapacityBlock, ...], week: int) -> list[CapacityBlock]:
    return [block for block in blocks if not block.maintenance_weeks >> week & 1]


def state_tables(system: System) -> dict[str, OutageModel]:
    return {k: wind.outages for k, wind in system.weather.items() if isinstance(wind, Tabulated)}


def period_tables(system: System) -> PeriodTables:
    blocks = fleet_blocks(system.conventional_units, state_tables(system))
    return build_tables(blocks, system.timeline)


def build_tables(
    blocks: tuple[CapacityBlock, ...], timeline: Timeline, *, on_grid: bool = False
) -> PeriodTables:
    step_mw: Any
    step_mw, exact = choose_step(blocks)
    planned = tuple(block for block in blocks if block.maintenance_weeks)
    unplanned = [block for block in blocks if not block.maintenance_weeks]
    weeks, period = _periods(frozenset(block.maintenance_weeks for block in planned), timeline)
    add: Any = convolve
    tabulate = tail_and_excess
    if not on_grid and (levels_mw := distinct_levels(blocks, step_mw, exact)) is not None:
        step_mw, exact, add, tabulate = levels_mw, True, convolve_levels, level_table
    always = add(unplanned, step_mw)
    tables = [tabulate(add(in_service(planned, week), step_mw, always), step_mw) for week in weeks]
    installed = [sum(block.capacity_mw for block in in_service(blocks, week)) for week in weeks]
    lookup = Lookup(np.concatenate(tables), np.cumsum([0, *map(len, tables)]), step_mw)
    return PeriodTables(lookup, exact, period, np.array(installed, float), blocks, weeks)


@functools.lru_cache(maxsize=8)
def _periods(plans: frozenset[int], timeline: Timeline) -> tuple[tuple[int, ...], np.ndarray]:
    """One week of each period in which the same units are out, and each hour's period."""
    period_of: dict[tuple[int, ...], int] = {}
    period_of_week = [
        period_of.setdefault(tuple(plan >> week & 1 for plan in plans), len(period_of))
        for week in range(1, 54)
    ]
    weeks = tuple(period_of_week.index(period) + 1 for period in range(len(period_of)))
    return weeks, np.array(period_of_week, np.uint16)[timeline.week - 1]
