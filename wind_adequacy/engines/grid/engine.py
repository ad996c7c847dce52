"""Sequential Monte Carlo on a grid: between areas, or under DC power flow."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.grid.congested import CongestedHours
from wind_adequacy.engines.grid.cuts import cut_variance
from wind_adequacy.engines.grid.hour_loop import (
    NEEDS_PROGRAM,
    PAUSED,
    YEAR_DONE,
    NodeIndex,
    YearSample,
    YearState,
    advance,
    list_by_window,
)
from wind_adequacy.engines.grid.lp import NoDispatch
from wind_adequacy.engines.grid.max_flow import blank_hour
from wind_adequacy.engines.grid.nodal_series import (
    first_windows,
    hourly_ratings,
    make_fixed_supply,
    make_nodal_load,
)
from wind_adequacy.engines.grid.power_flow import blank_topology, make_network
from wind_adequacy.engines.grid.redispatch import blank_candidate
from wind_adequacy.engines.grid.result_tables import GridColumns
from wind_adequacy.engines.scenarios.outages import (
    changes_per_year,
    draw_outages,
    no_outages,
    outage_arrays,
    years_to_see,
)
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.sequential.storage import draw_working, storage_arrays
from wind_adequacy.engines.tally import (
    EENS_MWH,
    LOLE_H,
    YEARLY,
    Batch,
    Shortfalls,
    dense_shortfalls,
    tally,
)
from wind_adequacy.parallel.pool import stop_if_cancelled
from wind_adequacy.results.estimate import zero_count_share
from wind_adequacy.system.system import SHORT_MW, Component, System

# Steps times nodes and branches between two looks at Ctrl-C: at worst some tenths of a second.
_WORK_AT_ONCE = 200_000


class SequentialOnGrid(Sequential):
    default_max_years = 100_000
    shortcuts = True  # without them HiGHS solves every hour, for comparison

    def __init__(self, system: System, seed: int) -> None:
        super().__init__(system, seed)
        assert system.grid is not None
        self.grid, self.network = system.grid, make_network(system.grid)
        branches, node_of_bus = self.grid.branches, self.grid.node_of_bus
        self.branch_fleet = outage_arrays(branches, [1.0] * len(branches), system, seed)
        self.all_stores = self.stores or storage_arrays(system, seed)
        self.store_node = np.array([node_of_bus[store.bus] for store in system.stores], np.int64)
        self.elements = GridColumns(system)
        self.load = make_nodal_load(system, self.elements.load_point_of_bus)
        self.fixed_supply = make_fixed_supply(system, self.supply, self.load)
        unit_node = np.array(
            [node_of_bus[unit.bus] for unit in system.conventional_units], np.uint32
        )
        drawn_node, self._group_of_unit = np.unique(
            np.array([node_of_bus[unit.bus] for unit in self.supply.units], np.uint32),
            return_inverse=True,
        )
        installed_ticks = np.zeros(self.grid.n_nodes)
        np.add.at(installed_ticks, unit_node, self.fleet.full_ticks)
        self.layout = NodeIndex(
            installed_ticks=installed_ticks,
            unit_node=unit_node,
            drawn_node=drawn_node,
            area_of_load_point=self.elements.area_of_load_point,
            row_of_branch=self.elements.column_of_branch,
            ratings=hourly_ratings(system),
            first_window=first_windows(system.timeline.shape[1]),
        )
        self.size = self.grid.n_nodes + len(branches) + len(system.stores)

    @functools.cached_property
    def cost_us(self) -> float:
        checks = self.system.timeline.shape[1] / 24 + 3 * changes_per_year(self.branch_fleet)
        shapes = 1 if self.grid.by_area else min(self.load.top.shape[2], 24)
        terms = self.load.mw.size + self.fixed_supply.node.size
        return 100 + self.supply.cost_us + checks * (0.3 + (self.size * shapes + terms) / 80)

    def _count_years_to_see(self) -> dict[str, int]:
        branches, hours = self.grid.branches, self.system.timeline.mean_hours
        return super()._count_years_to_see() | {
            "branches": years_to_see(branches, [1.0] * len(branches), hours)
        }

    @property
    def nbytes(self) -> int:
        return super().nbytes + sum(array.nbytes for array in (*self.load, *self.fixed_supply))

    def __call__(self, first: int, count: int) -> Batch:
        years, figures = np.arange(first, first + count), np.zeros((count, self.elements.columns))
        load_year, shape = self.strata.load_year(years), self.system.timeline.shape
        batch = tally(self._shortfalls(years, figures), first, load_year, shape, self.weights)
        batch.elements = figures
        return batch

    def _fleets(self) -> dict[str, Sequence[Component]]:
        return super()._fleets() | {"branch_fleet": self.grid.branches}

    def _shortfalls(self, years: np.ndarray, figures: np.ndarray) -> Iterator[Shortfalls]:
        simulator = _YearSimulator(self)
        for chunk in self.supply.chunks(years.size, self.layout.drawn_node.size):
            drawn_mw = self._drawn_mw(years[chunk])
            short_mw = simulator.simulate(years[chunk], drawn_mw, figures[chunk])
            risky = np.flatnonzero(short_mw.max(axis=1))
            if risky.size:
                chosen = years[chunk][risky]
                net_mw = -self._spare_mw[self.load_row(chosen)]
                if len(drawn_mw):
                    net_mw -= drawn_mw[:, risky].sum(axis=0)
                yield dense_shortfalls(chosen, short_mw[risky], net_mw, SHORT_MW)

    def _drawn_mw(self, years: np.ndarray) -> np.ndarray:
        groups = self.layout.drawn_node.size
        return self.supply.grouped(years, self._group_of_unit.tolist(), groups)

    def stderr_of_cuts(self, years: float) -> np.ndarray:
        found = np.zeros(len(YEARLY))
        found[[LOLE_H, EENS_MWH]] = np.sqrt(self._cut_variance / years)
        return found

    @functools.cached_property
    def _cut_variance(self) -> np.ndarray:
        return cut_variance(self.system)

    def element_tables(self, seen: StratifiedMean) -> dict[str, pd.DataFrame]:
        mean, stderr = seen.mean_and_stderr()
        bad_year = self.elements.in_blackout(dict(zip(YEARLY, self.in_blackout(1.0), strict=True)))
        bound = np.where((seen.changes == 0) & self.has_chance, bad_year, 0)
        bound *= zero_count_share(seen.years)
        bounded = np.where((mean == 0) & (bound > 0), bound, np.nan)
        return self.elements.tables(
            mean, np.maximum(stderr, bound / 2), bounded, seen.record_stderr()
        )

    def replay(self, year: int) -> pd.DataFrame:
        years, simulator = np.array([year]), _YearSimulator(self)
        short_mw = simulator.simulate(
            years, self._drawn_mw(years), np.zeros((1, self.elements.columns))
        )
        real = self.system.timeline.real[self.strata.load_year(years)[0]]
        hours = super().replay(year)
        return hours.assign(storage_mw=simulator.storage_mw[real], shortfall_mw=short_mw[0, real])


class _YearSimulator:
    """One thread's scratch space. Each year starts afresh, so that it depends on no other."""

    def __init__(self, engine: SequentialOnGrid) -> None:
        self._engine = engine
        nodes, branches = engine.grid.n_nodes, len(engine.grid.branches)
        hours = engine.system.timeline.shape[1]
        self._topology, self._candidate = (
            blank_topology(engine.network),
            blank_candidate(nodes, branches),
        )
        self._hour = blank_hour(nodes, branches, engine.store_node)
        self._working = np.empty((hours, engine.store_node.size), bool)
        self._unit_outages = self._branch_outages = no_outages()
        self._program: CongestedHours | None = None
        self.storage_mw = np.zeros(hours)

    def simulate(self, years: np.ndarray, drawn_mw: np.ndarray, figures: np.ndarray) -> np.ndarray:
        """The shortfall by (year, hour). Each year's figures are added to its row."""
        engine, strata, stores = self._engine, self._engine.strata, self._engine.all_stores
        short_mw = np.zeros((years.size, self.storage_mw.size))
        each = (years.tolist(), strata.load_year(years).tolist(), strata.load_step(years).tolist())
        for k, (number, load_year, step) in enumerate(zip(*each, strict=True)):
            if engine.stores is not None:
                draw_working(stores, number, load_year, self._working)
            state = YearState(
                stores=stores.initial.copy(),
                working=self._working,
                last_short=np.full(figures.shape[1], -2),
                figures=figures[k],
                short_mw=short_mw[k],
                storage_mw=self.storage_mw,
                load_point_mw=np.zeros(engine.elements.load_points_and_areas),
            )
            own_mw = np.ascontiguousarray(drawn_mw[:, k])
            self._simulate_year(self._draw(number, load_year, step, own_mw), state)
        return short_mw

    def _draw(self, number: int, load_year: int, step: int, drawn_mw: np.ndarray) -> YearSample:
        units, branches = self._engine.fleet, self._engine.branch_fleet
        self._unit_outages, count = draw_outages(
            units, 0, units.key.size, number, load_year, self._unit_outages
        )
        outages, first_outage = list_by_window(self._unit_outages, count, units.hours)
        self._branch_outages, count = draw_outages(
            branches, 0, branches.key.size, number, load_year, self._branch_outages
        )
        stop_hour = int(self._engine.system.timeline.stop[load_year])
        return YearSample(
            load_year,
            step,
            stop_hour,
            outages,
            first_outage,
            self._branch_outages[:count],
            drawn_mw,
        )

    def _simulate_year(self, year: YearSample, state: YearState) -> None:
        engine, hour = self._engine, self._hour
        layout, load, stores = engine.layout, engine.load, engine.all_stores
        fixed = (
            engine.network,
            layout,
            load,
            engine.fixed_supply,
            stores,
            self._topology,
            self._candidate,
        )
        self._candidate.loading[:] = 1
        if self._program is not None:
            self._program.forget()
        now, steps = int(engine.system.timeline.first[year.load_year]), _WORK_AT_ONCE // engine.size
        why = PAUSED
        while why != YEAR_DONE:
            stop_if_cancelled()
            why, now = advance(
                *fixed, hour, year, state, now, steps + 1, why == NEEDS_PROGRAM, engine.shortcuts
            )
            if why == NEEDS_PROGRAM:
                self._solve()

    def _solve(self) -> None:
        engine, topology = self._engine, self._topology
        self._program = self._program or CongestedHours(
            engine.network, engine.store_node, engine.shortcuts
        )
        try:
            self._program.solve(self._hour, topology)
        except NoDispatch:
            labels = np.array([branch.label for branch in engine.grid.branches])
            over = labels[np.abs(topology.idle_mw) > topology.rating_mw.min(axis=1)]
            out = labels[topology.is_out]
            state = f"With {listing(out)} out" if out.size else "In the intact grid"
            raise InputError(
                f"{state}, the transformers' phase shifts drive more round a loop than "
                f"{listing(dict.fromkeys(over)) or 'it'} can carry, and no dispatch relieves it. "
                "Check their shift_degree and tap_pos."
            ) from None
