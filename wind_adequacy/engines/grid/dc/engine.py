"""Sequential Monte Carlo under DC power flow."""

from __future__ import annotations

import functools

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.engines.grid.dc.congested import CongestedHours
from wind_adequacy.engines.grid.dc.hour_loop import (
    NEEDS_PROGRAM,
    PAUSED,
    YEAR_DONE,
    YearSample,
    advance,
    list_by_window,
)
from wind_adequacy.engines.grid.dc.lp import NoDispatch
from wind_adequacy.engines.grid.dc.power_flow import blank_topology, make_network
from wind_adequacy.engines.grid.dc.redispatch import blank_candidate
from wind_adequacy.engines.grid.engine import SequentialOnGrid
from wind_adequacy.engines.grid.hour import YearState
from wind_adequacy.engines.grid.max_flow import blank_hour
from wind_adequacy.engines.grid.nodal_series import (
    make_fixed_supply,
)
from wind_adequacy.engines.scenarios.outages import (
    changes_per_year,
    draw_outages,
    no_outages,
)
from wind_adequacy.engines.sequential.storage import draw_working
from wind_adequacy.parallel.pool import stop_if_cancelled
from wind_adequacy.system.system import System

# Steps times nodes and branches between two looks at Ctrl-C: at worst some tenths of a second.
_WORK_AT_ONCE = 200_000


class SequentialUnderDc(SequentialOnGrid):
    shortcuts = True  # without them HiGHS solves every hour, for comparison

    def __init__(self, system: System, seed: int) -> None:
        super().__init__(system, seed)
        self.network = make_network(self.grid)
        self.fixed_supply = make_fixed_supply(system, self.supply)

    @functools.cached_property
    def cost_us(self) -> float:
        checks = self.system.timeline.shape[1] / 24 + 3 * changes_per_year(self.branch_fleet)
        shapes, terms = (
            min(self.load.top.shape[2], 24),
            self.load.mw.size + self.fixed_supply.node.size,
        )
        return 100 + self.supply.cost_us + checks * (0.3 + (self.size * shapes + terms) / 80)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self.fixed_supply.least.nbytes

    def _simulate(
        self, years: np.ndarray, drawn_mw: np.ndarray, figures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        simulator = _YearSimulator(self)
        return simulator.simulate(years, drawn_mw, figures), simulator.storage_mw


class _YearSimulator:
    """One thread's scratch space. Each year starts afresh, so that it depends on no other."""

    def __init__(self, engine: SequentialUnderDc) -> None:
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
                load_year=load_year,
                load_step=step,
                stop_hour=int(engine.system.timeline.stop[load_year]),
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
        return YearSample(
            load_year,
            step,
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
            engine.ratings,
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
            why, now = advance(*fixed, hour, year, state, now, steps, why, engine.shortcuts)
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
