"""The three network models, behind the few functions that the loop over the hours calls.

Each function takes a `CopperPlate`, the `Zones` of the areas or a `DcGrid`, and the loop is
compiled once for each.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.jit import by_type
from wind_adequacy.core.loops import total
from wind_adequacy.engines.grid.dc.power_flow import blank_topology, make_network, switch_to
from wind_adequacy.engines.grid.dc.redispatch import blank_candidate
from wind_adequacy.engines.grid.dc.screening import DcGrid, is_served, screen_day, settle_hour
from wind_adequacy.engines.grid.hour import MOST, SLOPE, START, DayScreen, HourDispatch, water_fill
from wind_adequacy.engines.grid.max_flow import (
    Zones,
    blank_zones,
    can_flow,
    find_ties,
    screen_areas,
    transport,
)
from wind_adequacy.system.system import Grid


class CopperPlate(NamedTuple):
    nodes: int = 1


def make_dispatcher(grid: Grid | None, hour: HourDispatch) -> Any:
    """For one thread. It reads the branches' state from `hour`."""
    if grid is None:
        return CopperPlate()
    ends = np.array([branch.ends for branch in grid.branches], np.uint32).reshape(-1, 2)
    if grid.by_area:
        return blank_zones(ends, hour)
    network = make_network(grid)
    return DcGrid(
        network,
        blank_topology(network)._replace(is_out=hour.is_out, rating_mw=hour.rating_mw),
        blank_candidate(grid.n_nodes, len(ends)),
        blank_zones(ends, hour),
        np.zeros((4, grid.n_nodes, 24)),
    )


def _nothing(grid: Any, hour: HourDispatch) -> None:
    pass


def _forget_loading(grid: DcGrid, hour: HourDispatch) -> None:
    for node in range(hour.load_mw.size):
        grid.candidate.loading[node] = 1.0


def _screen_plate(grid: CopperPlate, day: DayScreen) -> None:
    for hour in range(day.is_served.size):
        day.is_served[hour] = day.supply_mw[0, hour] >= day.load_mw[0, hour]


def _settle_plate(grid: CopperPlate, hour: HourDispatch) -> bool:
    need_mw, out, back = hour.load_mw[0] - hour.supply_mw[0], hour.discharge_bids, hour.charge_bids
    if hour.store_node.size:
        water_fill(max(-need_mw, 0.0), back[START], back[SLOPE], back[MOST], hour.charge_mw)
        need_mw -= water_fill(
            max(need_mw, 0.0), out[START], out[SLOPE], out[MOST], hour.discharge_mw
        )
    hour.short_mw[0] = max(need_mw, 0.0)
    return True


def _settle_areas(grid: Zones, hour: HourDispatch) -> bool:
    transport(grid, hour, total(hour.shed_rank) == 0)
    return True


def _each(plate: Any, areas: Any, dc: Any) -> Any:
    plain = (getattr(function, "py_func", function) for function in (plate, areas, dc))
    return by_type(dict(zip((CopperPlate, Zones, DcGrid), plain, strict=True)))


# Forget the last simulated year, so that not even the rounding of a year depends on another.
begin_year = _each(_nothing, _nothing, _forget_loading)
# Take note that branches have failed, returned or changed their ratings.
switch = _each(_nothing, find_ties, lambda grid, hour: switch_to(grid.network, grid.topology))
# Mark the hours of a day in which the units are quickly shown to serve all load.
screen = _each(_screen_plate, screen_areas, lambda grid, day: screen_day(grid, day))
# Whether the supply is shown to meet `demand_mw` with no store discharging.
serves = _each(
    lambda grid, hour: hour.supply_mw[0] >= hour.demand_mw[0],
    can_flow,
    lambda grid, hour: is_served(grid, hour),
)
# Fill in the hour's dispatch. It returns False if that takes a linear program.
settle = _each(_settle_plate, _settle_areas, lambda grid, hour: settle_hour(grid, hour))
