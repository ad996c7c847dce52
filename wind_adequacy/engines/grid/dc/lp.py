"""One hour's dispatch under DC power flow, as linear programs of the whole grid for HiGHS.

Each program is solved among the optima of those before it. By complementary slackness these are
the points at which every column with a reduced cost stays at its bound, so those are fixed.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from wind_adequacy.engines.grid.dc.power_flow import Network
from wind_adequacy.engines.grid.hour import MOST, SLOPE, START, TINY_MW, HourDispatch
from wind_adequacy.engines.grid.max_flow import AT_RATING_MW
from wind_adequacy.parallel.pool import stop_if_cancelled
from wind_adequacy.system.system import SHORT_MW

_TOLERANCE = 1e-9
_LEAST_PRICE = 1e-8


class NoDispatch(Exception):
    """Phase shifts overload a branch whatever is done."""


class CurtailmentLP:
    """For one thread. It starts each hour from the last one's basis, until `forget`."""

    def __init__(self, network: Network, store_node: np.ndarray) -> None:
        import highspy

        self._network, self._status = network, highspy.HighsModelStatus
        nodes, branches, stores = network.order.size, network.tail.size, store_node.size
        edges = np.cumsum([0, nodes, stores, stores, nodes, branches, nodes, 1])
        # The first three can be levelled, each by a row of its own against the last column.
        self._short, self._discharge, self._charge, self._output, self._flow, self._angle, level = (
            np.arange(a, b, dtype=np.int32) for a, b in itertools.pairwise(edges)
        )
        self._level, self._first_level_row = int(level[0]), nodes + branches
        self._columns = np.arange(edges[-1], dtype=np.int32)
        self._rows = np.arange(nodes + branches + edges[3], dtype=np.int32)
        self._low, self._high = np.zeros((2, edges[-1]))
        self._values = self._prices = np.zeros(edges[-1])
        self._model = self._build(highspy, store_node)
        self._highs = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("presolve", "off"),
            ("solver", "simplex"),
            ("threads", 1),  # or each instance starts a pool that the simplex method never uses
            ("dual_feasibility_tolerance", _TOLERANCE),
        ):
            self._highs.setOptionValue(option, value)
        self._is_fresh = True

    def _build(self, highspy: Any, store_node: np.ndarray) -> Any:
        """Rows: each node's balance, each branch's law of flow, and the levels."""
        network, nodes = self._network, np.arange(self._short.size)
        laws = nodes.size + np.arange(self._flow.size)
        sizes = np.abs(network.susceptance_mw[network.susceptance_mw != 0])
        susceptance = network.susceptance_mw / (np.median(sizes) if sizes.size else 1)
        levelled = self._columns[: self._rows.size - self._first_level_row]
        joins = (network.tail != network.head).astype(float)
        entries = [
            (nodes, self._short, 1.0),
            (nodes, self._output, 1.0),
            (store_node, self._discharge, 1.0),
            (store_node, self._charge, -1.0),
            (network.tail, self._flow, -joins),
            (network.head, self._flow, joins),
            (laws, self._flow, 1.0),
            (laws, self._angle[network.tail], -susceptance),
            (laws, self._angle[network.head], susceptance),
            (self._first_level_row + levelled, levelled, 1.0),
        ]
        row, column, value = (
            np.concatenate(part)
            for part in zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        )
        order = np.flatnonzero(value)
        order = order[np.argsort(column[order], kind="stable")]
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = self._columns.size, self._rows.size
        model.col_cost_ = model.col_lower_ = model.col_upper_ = np.zeros(self._columns.size)
        model.row_lower_ = np.full(self._rows.size, -np.inf)
        model.row_upper_ = np.full(self._rows.size, np.inf)
        model.a_matrix_.start_ = np.searchsorted(column[order], np.arange(self._columns.size + 1))
        model.a_matrix_.index_, model.a_matrix_.value_ = row[order], value[order]
        return model

    def forget(self) -> None:
        """Start the next hour afresh, so that not even its rounding depends on earlier ones."""
        self._is_fresh = True

    def solve(self, hour: HourDispatch, rating_mw: np.ndarray) -> None:
        """Fill in what is done in `hour`. A branch that is out has a rating of 0."""
        self._pose(hour, rating_mw)
        hour.binds[:] = False
        self._optimise(self._short, 1.0, may_fail=True)
        if self._values[self._short].sum() > SHORT_MW:
            self._mark_binding(hour, rating_mw)
        elif self._values[self._short].sum() <= TINY_MW:
            self._low[self._short] = self._high[self._short] = 0
        if self._free(self._discharge).any():
            self._optimise(self._discharge, 1.0)
            self._water_fill(
                self._discharge, hour.discharge_bids[START], hour.discharge_bids[SLOPE]
            )
        self._water_fill(self._short, hour.shed_rank, hour.load_mw)
        if self._free(self._charge).any():
            self._optimise(self._charge, -1.0)
            self._water_fill(self._charge, hour.charge_bids[START], hour.charge_bids[SLOPE], -1.0)
        hour.short_mw[:] = self._values[self._short].clip(0, hour.load_mw)
        hour.discharge_mw[:] = self._values[self._discharge].clip(0, hour.discharge_bids[MOST])
        hour.charge_mw[:] = self._values[self._charge].clip(0, hour.charge_bids[MOST])

    def _pose(self, hour: HourDispatch, rating_mw: np.ndarray) -> None:
        """Set the linear program's bounds to this hour's loads, supply, bids and ratings."""
        network, highs = self._network, self._highs
        if self._is_fresh:
            highs.passModel(self._model)
            self._obeys, self._is_fresh = np.zeros(len(rating_mw), bool), False
            self._load_mw = np.full(hour.load_mw.size, np.nan)
        self._low[:], self._low[self._angle[0] :] = 0, -np.inf
        self._low[self._flow] = -rating_mw[:, 1]
        self._high[:] = np.concatenate(
            [
                hour.load_mw,
                hour.discharge_bids[MOST],
                hour.charge_bids[MOST],
                hour.supply_mw,
                rating_mw[:, 0],
                np.full(self._angle.size + 1, np.inf),
            ]
        )
        for node in np.flatnonzero(hour.load_mw != self._load_mw).tolist():
            highs.changeRowBounds(node, hour.load_mw[node], hour.load_mw[node])
        obeys = rating_mw.any(axis=1) & (network.susceptance_mw != 0)
        for k in np.flatnonzero(obeys != self._obeys).tolist():
            shift_mw = -network.susceptance_mw[k] * network.shift_rad[k]
            bounds = (shift_mw, shift_mw) if obeys[k] else (-np.inf, np.inf)
            highs.changeRowBounds(self._short.size + k, *bounds)
        self._obeys, self._load_mw = obeys, hour.load_mw.copy()

    def _free(self, columns: np.ndarray) -> np.ndarray:
        return self._high[columns] > self._low[columns]

    def _run(self, columns: Any, cost: Any, may_fail: bool = False) -> Any:
        stop_if_cancelled()
        highs, costs = self._highs, np.zeros(self._columns.size)
        costs[columns] = cost
        highs.changeColsCost(costs.size, self._columns, costs)
        highs.changeColsBounds(costs.size, self._columns, self._low, self._high)
        highs.run()
        if highs.getModelStatus() != self._status.kOptimal:
            self._run_afresh(may_fail)
        solution = highs.getSolution()
        self._values, self._prices = np.array(solution.col_value), np.array(solution.col_dual)
        return solution

    def _run_afresh(self, may_fail: bool) -> None:
        """Rounding can spoil a warm start, or put the values that were fixed just out of reach."""
        highs = self._highs
        # HiGHS also refuses to run on a thread that ran it with another number of threads.
        highs.setOptionValue("threads", 0)
        for presolve, tolerance in (("off", 1e-7), ("on", 1e-7), ("off", 1e-6), ("off", 1e-5)):
            highs.clearSolver()
            highs.setOptionValue("presolve", presolve)
            highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            highs.run()
            status = highs.getModelStatus()
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("primal_feasibility_tolerance", 1e-7)
            if status == self._status.kOptimal:
                return
        if may_fail and self._network.shift_rad.any():
            raise NoDispatch
        raise RuntimeError(f"HiGHS could not solve an hour's dispatch: {status}.")

    def _optimise(self, columns: Any, cost: float, may_fail: bool = False) -> Any:
        """Minimise, and keep to the optima from then on."""
        solution = self._run(columns, cost, may_fail)
        priced = np.abs(self._prices) > _LEAST_PRICE
        priced[self._angle[0] :] = False
        self._fix(np.flatnonzero(priced))
        return solution

    def _fix(self, columns: np.ndarray) -> None:
        self._low[columns] = self._high[columns] = self._values[columns]

    def _mark_binding(self, hour: HourDispatch, rating_mw: np.ndarray) -> None:
        """Of the branches at their rating, keep those that no other optimum relieves."""
        along = self._values[self._flow] >= rating_mw[:, 0] - AT_RATING_MW
        side, limit_mw = np.where(along, 1.0, -1.0), np.where(along, *rating_mw.T)
        hour.binds[:] = rating_mw.any(axis=1)
        before = None
        while True:
            hour.binds[:] &= side * self._values[self._flow] >= limit_mw - AT_RATING_MW
            doubtful = hour.binds & self._free(self._flow)
            if not doubtful.any() or doubtful.sum() == before:
                return
            before = doubtful.sum()
            self._run(self._flow[doubtful], side[doubtful])

    def _water_fill(
        self, columns: np.ndarray, start: np.ndarray, slope: np.ndarray, sign: float = 1.0
    ) -> None:
        """Make the highest of `sign * (start + value / slope)` least, then the next highest.

        The values' sum is already settled, so the last of them has no choice.
        """
        waiting = np.flatnonzero(self._free(columns))
        if waiting.size < 2:
            return
        highs, rows = self._highs, self._first_level_row + columns
        # In units of the largest slope, which keeps the prices near 1.
        weight = slope / slope[waiting].max()
        for k in waiting.tolist():
            highs.changeCoeff(int(rows[k]), self._level, -sign * weight[k])
            edge = -slope[k] * start[k]
            highs.changeRowBounds(int(rows[k]), *((-np.inf, edge) if sign > 0 else (edge, np.inf)))
        while waiting.size:
            solution = self._optimise(self._level, 1.0)
            holds = np.abs(np.array(solution.row_dual)[rows[waiting]]) * weight[waiting]
            self._fix(columns[waiting[holds >= min(_LEAST_PRICE, holds.max())]])
            free = self._free(columns[waiting])
            free &= free.sum() > 1
            for row in rows[waiting[~free]].tolist():
                highs.changeRowBounds(row, -np.inf, np.inf)
            waiting = waiting[free]
