"""The figures of a grid's areas, buses and branches, counted from a replay's log."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.base import Growth
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.replay.log import BINDS, HOUR, IS_OUT, NETWORK_MW, SAMPLE, Log
from wind_adequacy.engines.tally import EENS_MWH, LOLE_H, YEARLY
from wind_adequacy.results.estimate import zero_count_share
from wind_adequacy.system.system import SHORT_MW, System

FIGURES = ("lole_h", "eens_mwh", "lolf")
BRANCH_FIGURES = ("binding_h", "outage_eens_mwh")


class Places:
    """After the system's own figures come `YEARLY` for each area, and under DC power flow for each
    bus with load. Then each branch has `BRANCH_FIGURES`.
    """

    def __init__(self, system: System, wired: System) -> None:
        """`wired` is the system as it is dispatched, in which loads may have nodes of their own."""
        assert system.grid is not None and wired.grid is not None
        self._system, self._grid = system, (grid := system.grid)
        self.areas = system.areas
        # A load point is a bus with load, or one bus of each area if the nodes are areas.
        by_area = {area: bus for bus, area in grid.area_of_bus.items()}
        points = by_area.values() if grid.by_area else (load.bus for load in system.loads)
        self._points = {bus: k for k, bus in enumerate(dict.fromkeys(points))}
        self._node = np.array([grid.node_of_bus[bus] for bus in self._points], int)
        self._area = np.array(
            [[grid.area_of_bus[bus] == a for a in self.areas] for bus in self._points], float
        )
        self._circuits = {(branch.table, branch.row): branch for branch in grid.branches}
        row_of = {key: k for k, key in enumerate(self._circuits)}
        rows = np.array([row_of[branch.table, branch.row] for branch in grid.branches], int)
        self._order = rows.argsort(kind="stable")
        self._first = np.searchsorted(rows[self._order], np.arange(len(row_of)))
        self.count = 1 + len(self.areas) + len(self._points) * (not grid.by_area)
        self.columns = self.count * len(YEARLY) + 2 * len(row_of)
        # A part is the load that one point has at one node. Each point has one at its own node.
        parts = {(point, node): point for point, node in enumerate(self._node.tolist())}
        peak_mw, self._part_of_load = np.zeros(len(self._points)), []
        for load, moved in zip(system.loads, wired.loads, strict=True):
            point = self._points[by_area[grid.area_of_bus[load.bus]] if grid.by_area else load.bus]
            peak_mw[point] += max(load.mw * system.shape_of(load.profile).max(), 0)
            node = wired.grid.node_of_bus[moved.bus]
            self._part_of_load.append(parts.setdefault((point, node), len(parts)))
        self._part_point, self._part_node = np.array(list(parts)).T
        self._peak_mw = peak_mw * system.peak_mw / system.base_peak_mw

    def in_area(self, area: str) -> Growth:
        """One MW, spread over the area's nodes as the peaks of its load points are."""
        weights = self._area[:, self.areas.index(area)] * (self._peak_mw + SHORT_MW)
        if not weights.any():
            raise InputError(f"The area {area!r} has no load, so it has no risk. Name another.")
        shares = np.bincount(self._node, weights / weights.sum(), self._grid.n_nodes)
        return Growth(node_mw=tuple(shares.tolist()))

    def peak_around(self, direction: Growth) -> float:
        """The peak load of the areas that a growth by node goes to, as a weighted mean."""
        peak_mw = np.full(self._grid.n_nodes, self._system.peak_mw)
        if self.areas:
            peak_mw[self._node] = self._area @ (self._peak_mw @ self._area)
        return max(float(peak_mw @ direction.node_mw), self._system.peak_mw / 100)

    def short_mw(self, log: Log, load_year: np.ndarray) -> np.ndarray:
        """By (row, area or bus). Buses of one node share its shortfall as they do its load."""
        part_mw, index, nodes = log.short_mw[:, self._part_node], log.index, self._part_node
        if (is_joined := np.bincount(nodes)[nodes] > 1).any():
            load_mw, hours = (
                np.full(part_mw.shape, 1e-12),
                (load_year[index[:, SAMPLE]], index[:, HOUR]),
            )
            for load, part in zip(self._system.loads, self._part_of_load, strict=True):
                if is_joined[part]:
                    load_mw[:, part] += np.maximum(
                        load.mw * self._system.shape_of(load.profile)[hours], 0
                    )
            node_mw = np.zeros(log.short_mw.shape)
            np.add.at(node_mw.T, nodes, load_mw.T)
            part_mw = part_mw * load_mw / node_mw[:, nodes]
        point_mw, count = part_mw[:, : len(self._points)], len(self._points)
        np.add.at(point_mw.T, self._part_point[count:], part_mw[:, count:].T)
        if self._grid.by_area:
            return point_mw
        return np.hstack([np.einsum("rp,pa->ra", point_mw, self._area), point_mw])

    def count_branches(self, log: Log, figures: np.ndarray) -> None:
        """Add to the last columns of `figures` (sample, column)."""
        if len(log.index) and self._circuits:
            flags = np.bitwise_or.reduceat(log.branches[:, self._order], self._first, axis=1)
            network_mw = log.totals[:, [NETWORK_MW]] * (log.totals[:, [NETWORK_MW]] > SHORT_MW)
            found = np.stack([flags & BINDS > 0, (flags & IS_OUT > 0) * network_mw], axis=2)
            samples, first = np.unique(log.index[:, SAMPLE], return_index=True)
            figures[samples, self.count * len(YEARLY) :] += np.add.reduceat(found, first).reshape(
                samples.size, -1
            )

    def years_with_loss(self, figures: np.ndarray, first_year: int) -> np.ndarray:
        """From (year, column), rows of a year, a place and its `FIGURES`, where load was lost.

        The places are numbered as the rows of a result's areas, and then those of its buses.
        """
        own = figures[:, len(YEARLY) : self.count * len(YEARLY)].reshape(
            len(figures), -1, len(YEARLY)
        )
        year, place = np.nonzero(own[:, :, LOLE_H])
        row_of = {bus: len(self.areas) + k for k, bus in enumerate(self._grid.bus_names)}
        rows = np.array([*range(len(self.areas)), *map(row_of.get, self._points)])
        found = own[year, place][:, [YEARLY.index(name) for name in FIGURES]]
        return np.column_stack([first_year + year, rows[place], found])

    def tables(
        self, seen: StratifiedMean, bad_year: np.ndarray, indices: Sequence[str] = FIGURES
    ) -> dict[str, pd.DataFrame]:
        """A result's tables. `bad_year` is the system's `YEARLY` in a blackout, or 0s."""
        grid, circuits, (mean, stderr) = self._grid, self._circuits.values(), seen.mean_and_stderr()
        peak_mw = np.r_[0, self._peak_mw @ self._area, self._peak_mw][: self.count, np.newaxis]
        shares = np.where(
            np.arange(len(YEARLY)) == EENS_MWH, peak_mw / self._system.peak_mw, peak_mw > 0
        )
        of_branches = [
            (bad_year[LOLE_H], bad_year[EENS_MWH] * b.outages.can_fail) for b in circuits
        ]
        bound = np.r_[(shares * bad_year).ravel(), np.ravel(of_branches)]
        bound *= (seen.changes == 0) * zero_count_share(seen.years)
        aspects = {
            "": mean.clip(0),  # control variates can leave a figure just below 0
            "_stderr": np.maximum(stderr, bound / 2),
            "_record_stderr": seen.record_stderr(),
        }
        upper = np.where((mean == 0) & (bound > 0), bound, np.nan)

        def columns(first: np.ndarray, offsets: dict[str, int]) -> dict[str, np.ndarray]:
            """A first column below 0 stands for a bus without load."""
            found = {
                name + suffix: np.where(first >= 0, values[first + k], 0.0)
                for name, k in offsets.items()
                for suffix, values in aspects.items()
                if values is not None
            }
            bounds = {
                f"{n}_upper_bound": np.where(first >= 0, upper[first + k], np.nan)
                for n, k in offsets.items()
            }
            return found | bounds

        def figures(places: Any) -> dict[str, np.ndarray]:
            found = columns(
                len(YEARLY) * np.array(list(places), np.int64),
                {k: YEARLY.index(k) for k in indices},
            )
            if found["eens_mwh"].any():  # so that the energies add up, with control variates too
                found["eens_mwh"] *= max(mean[EENS_MWH], 0) / found["eens_mwh"].sum()
            return found

        branches = {
            "name": np.array([branch.name for branch in circuits], object),
            "table": np.array([branch.table for branch in circuits], object),
            "element": np.array([branch.row for branch in circuits], np.int64),
            "from_bus": np.array([branch.buses[0] for branch in circuits], np.int64),
            "to_bus": np.array([branch.buses[1] for branch in circuits], np.int64),
            **columns(
                np.arange(self.count * len(YEARLY), self.columns, 2),
                dict(zip(BRANCH_FIGURES, (0, 1), strict=True)),
            ),
        }
        tables, first_bus = {"branches": pd.DataFrame(branches)}, 1 + len(self.areas)
        if self.areas:
            tables["areas"] = pd.DataFrame({"name": self.areas, **figures(range(1, first_bus))})
        if not grid.by_area:
            names = {"name": list(grid.bus_names.values()), "bus": list(grid.bus_names)}
            places = (first_bus + self._points.get(bus, -first_bus - 1) for bus in grid.bus_names)
            tables["buses"] = pd.DataFrame(names | figures(places))
        return tables
