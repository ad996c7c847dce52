"""Sequential Monte Carlo between areas, where power takes any route within the ties' limits.

Only each area's margin matters: its supply less its load. A day is passed over at once if its
least margins would be enough with all of its failures and none of its repairs.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc, kernel
from wind_adequacy.engines.grid.engine import SequentialOnGrid
from wind_adequacy.engines.grid.hour import (
    NodeIndex,
    YearState,
    begin_hour,
    branches_out,
    finish_hour,
    rate_by_hour,
)
from wind_adequacy.engines.grid.max_flow import (
    TINY_MW,
    HourDispatch,
    blank_hour,
    can_flow,
    find_ties,
    total,
    transport,
)
from wind_adequacy.engines.grid.nodal_series import HourlyRatings, NodalLoad, supply_terms
from wind_adequacy.engines.scenarios.outages import (
    OWNER,
    START,
    STOP,
    TICKS,
    TICKS_PER_MW,
    OutageArrays,
    changes_per_year,
    draw_outages,
    no_outages,
)
from wind_adequacy.engines.sequential.storage import (
    StorageArrays,
    draw_working,
    pass_hours,
    unrest,
)
from wind_adequacy.parallel.pool import stop_if_cancelled

# Years times areas, ties and stores between two looks at Ctrl-C.
_WORK_AT_ONCE = 400


class _Areas(NamedTuple):
    load_mw: np.ndarray  # (load year, area, hour), before `NodalLoad.scale`
    supply_mw: np.ndarray  # (load year, load step or 1, area, hour): what is not drawn
    day_margin_mw: np.ndarray  # (load year, load step, day, area): the least of that less the load
    ends: np.ndarray  # (tail or head, tie)
    rating_mw: np.ndarray  # (tie, along or against)


class _Scratch(NamedTuple):
    """The units' outages in ticks, and the state of the ties."""

    change: np.ndarray  # (hour, area)
    failed: np.ndarray  # (day, area)
    lost: np.ndarray  # (day, area), just before it begins
    rating_mw: np.ndarray
    is_out: np.ndarray
    by_area: np.ndarray  # rows of margins, spare MW, needed MW, and the ticks lost by now


class SequentialByArea(SequentialOnGrid):
    @functools.cached_property
    def _areas(self) -> _Areas:
        load, (load_years, hours), areas = self.load, self.system.timeline.shape, self.grid.n_nodes
        load_mw, steps = np.zeros((load_years, areas, hours)), load.scale.shape[1]
        shape_of_term = np.repeat(np.arange(load.top.shape[2]), np.diff(load.first_term))
        for area, at, mw in zip(load.node, shape_of_term, load.mw, strict=True):
            load_mw[:, area] += mw * load.top[:, :, at]
        terms = supply_terms(self.system, self.supply)
        rows = steps if any(np.ptp(factors) for _, factors, _ in terms) else 1
        supply_mw = np.zeros((load_years, rows, areas, hours))
        for shape, factors, members in terms:
            for bus, mw in members:
                by_step_mw = mw * factors[:rows, np.newaxis]
                supply_mw[:, :, self.grid.node_of_bus[bus]] += by_step_mw * shape[:, np.newaxis]
        least_mw = np.empty((load_years, steps, hours // 24, areas))
        for step in range(steps):
            margin_mw = supply_mw[:, step % rows] - load_mw * load.scale[:, step, np.newaxis]
            least_mw[:, step] = margin_mw.reshape(load_years, areas, -1, 24).min(3).swapaxes(1, 2)
        ties = self.grid.branches
        ends = np.array([tie.ends for tie in ties], np.uint32).reshape(-1, 2).T.copy()
        rating_mw = np.array([tie.limits_mw for tie in ties], float).reshape(-1, 2)
        return _Areas(load_mw, supply_mw, least_mw, ends, rating_mw)

    @functools.cached_property
    def cost_us(self) -> float:
        days, changes = self.system.timeline.shape[1] / 24, changes_per_year(self.fleet)
        return 20 + self.supply.cost_us + changes / 100 + days * self.size / 100

    def _simulate(
        self, years: np.ndarray, drawn_mw: np.ndarray, figures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        areas, ties, hours = self.grid.n_nodes, len(self.grid.branches), drawn_mw.shape[2]
        short_mw, points = np.zeros((years.size, hours)), self.elements.load_points_and_areas
        state = YearState(
            *(0, 0, 0),
            stores=self.all_stores.initial.copy(),
            working=np.empty((hours, self.store_node.size), bool),
            last_short=np.empty(figures.shape[1], np.int64),
            figures=figures[0],
            short_mw=short_mw[0],
            storage_mw=np.zeros(hours),
            load_point_mw=np.zeros(points),
        )
        scratch = _Scratch(
            np.zeros((hours + 1, areas), np.int64),
            np.zeros((hours // 24 + 2, areas), np.int64),
            np.zeros((hours // 24 + 2, areas), np.int64),
            np.zeros((ties, 2)),
            np.zeros(ties, bool),
            np.zeros((4, areas)),
        )
        load_year = self.strata.load_year(years)
        samples = np.column_stack([years, load_year, self.strata.load_step(years)])
        fixed = (self._areas, self.layout, self.load, self.ratings, self.all_stores)
        own = (self.fleet, self.branch_fleet, blank_hour(areas, ties, self.store_node), scratch)
        at_once = 1 + _WORK_AT_ONCE // self.size
        for first in range(0, years.size, at_once):
            stop_if_cancelled()
            stop = min(first + at_once, years.size)
            _simulate_years(*fixed, *own, state, samples, drawn_mw, short_mw, figures, first, stop)
        return short_mw, state.storage_mw


@kernel
def _simulate_years(
    areas: _Areas,
    layout: NodeIndex,
    load: NodalLoad,
    ratings: HourlyRatings,
    stores: StorageArrays,
    units: OutageArrays,
    ties: OutageArrays,
    hour: HourDispatch,
    scratch: _Scratch,
    blank: YearState,
    samples: np.ndarray,
    drawn_mw: np.ndarray,
    short_mw: np.ndarray,
    figures: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Simulate the rows from `first` to `stop` of `samples`: each a year, load year and load step.

    drawn_mw : (group, sample, hour). short_mw : (sample, hour). figures : (sample, column).
    """
    outages, tie_outages = no_outages(), no_outages()
    for k in range(first, stop):
        year, load_year = samples[k, 0], samples[k, 1]
        outages, count = draw_outages(units, 0, units.key.size, year, load_year, outages)
        tie_outages, tie_count = draw_outages(ties, 0, ties.key.size, year, load_year, tie_outages)
        draw_working(stores, year, load_year, blank.working)
        _note_outages(layout.unit_node, outages, count, scratch)
        for row in range(len(blank.stores)):
            for store in range(blank.stores.shape[1]):
                blank.stores[row, store] = stores.initial[row, store]
        for column in range(blank.last_short.size):
            blank.last_short[column] = -2
        for now in range(blank.storage_mw.size):
            blank.storage_mw[now] = 0.0
        state = YearState(
            load_year,
            samples[k, 2],
            stores.stop_hour[load_year],
            blank.stores,
            blank.working,
            blank.last_short,
            figures[k],
            short_mw[k],
            blank.storage_mw,
            blank.load_point_mw,
        )
        drawn = drawn_mw, k, tie_outages[:tie_count]
        _simulate_year(areas, layout, load, ratings, stores, hour, scratch, state, *drawn)
        for outage in range(count):
            area = layout.unit_node[outages[outage, OWNER]]
            scratch.change[outages[outage, START], area] = 0
            scratch.change[outages[outage, STOP], area] = 0


@jit_no_alloc
def _note_outages(
    unit_area: np.ndarray, outages: np.ndarray, count: int, scratch: _Scratch
) -> None:
    change, failed, lost = scratch.change, scratch.failed, scratch.lost
    for day in range(len(lost)):
        for area in range(lost.shape[1]):
            failed[day, area] = lost[day, area] = 0
    for outage in range(count):
        area, ticks = unit_area[outages[outage, OWNER]], outages[outage, TICKS]
        start, stop = np.uint32(outages[outage, START]), np.uint32(outages[outage, STOP])
        change[start, area] += ticks
        change[stop, area] -= ticks
        failed[start // np.uint32(24), area] += ticks
        lost[stop // np.uint32(24) + np.uint32(1), area] -= ticks
    for day in range(1, len(lost)):
        for area in range(lost.shape[1]):
            lost[day, area] += lost[day - 1, area] + failed[day - 1, area]


@jit_no_alloc
def _simulate_year(
    areas: _Areas,
    layout: NodeIndex,
    load: NodalLoad,
    ratings: HourlyRatings,
    stores: StorageArrays,
    hour: HourDispatch,
    scratch: _Scratch,
    state: YearState,
    drawn_mw: np.ndarray,
    sample: int,
    tie_outages: np.ndarray,
) -> None:
    load_year, step, rating_mw = state.load_year, state.load_step, scratch.rating_mw
    supply_mw = areas.supply_mw[load_year, step % areas.supply_mw.shape[1]]
    load_mw, scale = areas.load_mw[load_year], load.scale[load_year, step]
    day_margin_mw, installed = areas.day_margin_mw[load_year, step], layout.installed_ticks
    rows, margin_mw, lost = scratch.by_area, scratch.by_area[0], scratch.by_area[3]
    now, until, counted = stores.first_hour[load_year], 0, -1  # `lost` is of the hour `counted`
    charges, fills = unrest(stores, state.stores)
    tried_day, ties = -1, 0
    while now < state.stop_hour:
        if now >= until:
            until = branches_out(tie_outages, now, state.stop_hour, scratch.is_out)[1]
            for k in range(len(rating_mw)):
                for way in range(2):
                    rating_mw[k, way] = 0.0 if scratch.is_out[k] else areas.rating_mw[k, way]
            until = min(until, rate_by_hour(ratings, rating_mw, load_year, now))
            ties = find_ties(areas.ends[0], areas.ends[1], rating_mw, hour)[0]
        day = now // 24
        stop = min(until, day * 24 + 24)
        whole_day = not charges and day != tried_day and stop > now + 1
        if whole_day:
            for area in range(margin_mw.size):
                ticks = installed[area] - scratch.lost[day, area] - scratch.failed[day, area]
                margin_mw[area] = max(ticks, 0.0) * (1 / TICKS_PER_MW) + day_margin_mw[day, area]
            for group in range(len(drawn_mw)):
                hourly_mw, least_mw = drawn_mw[group, sample], np.inf
                for later in range(now, stop):
                    mw = hourly_mw[np.uint64(later)]
                    least_mw = mw if mw < least_mw else least_mw
                margin_mw[layout.drawn_node[group]] += max(least_mw, 0.0)
        else:
            stop = now + 1
            if counted < day * 24:
                counted = day * 24 - 1
                for area in range(lost.size):
                    lost[area] = scratch.lost[day, area]
            while counted < now:
                counted += 1
                for area in range(lost.size):
                    lost[area] += scratch.change[counted, area]
            for area in range(lost.size):
                units_mw = max(installed[area] - lost[area], 0.0) * (1 / TICKS_PER_MW)
                hour.supply_mw[area] = units_mw + supply_mw[area, now]
                hour.load_mw[area] = load_mw[area, now] * scale[now]
            for group in range(len(drawn_mw)):
                hour.supply_mw[layout.drawn_node[group]] += max(drawn_mw[group, sample, now], 0.0)
            for area in range(lost.size):
                margin_mw[area] = hour.supply_mw[area] - hour.load_mw[area]
        if charges:
            _begin(stores, hour, state, now, rows)
        served = True
        for area in range(margin_mw.size):
            served &= margin_mw[area] >= 0
        if not served and _split(rows) >= -TINY_MW:
            served = _neighbours_suffice(areas.ends, rating_mw, rows)
            if not served and margin_mw.size > 2:
                _split(rows)
                served = can_flow(hour, ties, rows[1], rows[2])
        if served and not charges:
            if fills:
                pass_hours(stores, state.stores, state.working, load_year, now, stop, hour.idle_mw)
                charges, fills = unrest(stores, state.stores)
            now = stop
        elif whole_day:
            tried_day = day
        else:
            if not charges:
                _begin(stores, hour, state, now, rows)
            if not served:
                transport(hour, ties, margin_mw.size, True)
            finish_hour(layout, load, scratch.is_out, hour, state, now)
            charges, fills = unrest(stores, state.stores)
            now += 1


@jit_no_alloc
def _begin(
    stores: StorageArrays, hour: HourDispatch, state: YearState, now: int, rows: np.ndarray
) -> None:
    """`begin_hour`, with what the stores would draw taken off the margins in row 0."""
    for area in range(rows.shape[1]):
        rows[1, area] = 0.0
    begin_hour(stores, hour, state, now, rows[1])
    for area in range(rows.shape[1]):
        rows[0, area] -= rows[1, area]


@jit_no_alloc
def _split(rows: np.ndarray) -> float:
    """Part the margins in row 0 into the spare MW of row 1 and the needs of row 2, and sum them."""
    margin_mw = 0.0
    for area in range(rows.shape[1]):
        rows[1, area], rows[2, area] = max(rows[0, area], 0.0), max(-rows[0, area], 0.0)
        margin_mw += rows[0, area]
    return margin_mw


@jit_no_alloc
def _neighbours_suffice(ends: np.ndarray, rating_mw: np.ndarray, rows: np.ndarray) -> bool:
    """After `_split`. They mostly do, and this takes far less time than a maximum flow."""
    for k in range(len(rating_mw)):
        for way in range(2):
            giver, taker = ends[way, k], ends[1 - way, k]
            mw = min(rows[1, giver], rows[2, taker], rating_mw[k, way])
            rows[1, giver], rows[2, taker] = rows[1, giver] - mw, rows[2, taker] - mw
    return total(rows[2]) <= TINY_MW
