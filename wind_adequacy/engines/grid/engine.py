"""What sequential Monte Carlo between areas and under DC power flow have in common."""

from __future__ import annotations

import abc
import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.grid.cuts import cut_variance
from wind_adequacy.engines.grid.hour import NodeIndex
from wind_adequacy.engines.grid.nodal_series import hourly_ratings, make_nodal_load
from wind_adequacy.engines.grid.result_tables import GridColumns
from wind_adequacy.engines.scenarios.outages import (
    outage_arrays,
    years_to_see,
)
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.sequential.storage import storage_arrays
from wind_adequacy.engines.tally import (
    EENS_MWH,
    LOLE_H,
    YEARLY,
    Batch,
    Shortfalls,
    tally,
)
from wind_adequacy.results.estimate import zero_count_share
from wind_adequacy.system.system import Component, System


class SequentialOnGrid(Sequential):
    default_max_years = 100_000

    def __init__(self, system: System, seed: int) -> None:
        super().__init__(system, seed)
        assert system.grid is not None
        self.grid = system.grid
        branches, node_of_bus = self.grid.branches, self.grid.node_of_bus
        self.branch_fleet = outage_arrays(branches, [1.0] * len(branches), system, seed)
        self.all_stores = self.stores or storage_arrays(system, seed)
        self.store_node = np.array([node_of_bus[store.bus] for store in system.stores], np.int64)
        self.elements = GridColumns(system)
        self.load = make_nodal_load(system, self.elements.load_point_of_bus)
        self.ratings = hourly_ratings(system)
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
        )
        self.size = self.grid.n_nodes + len(branches) + len(system.stores)

    @abc.abstractmethod
    def _simulate(
        self, years: np.ndarray, drawn_mw: np.ndarray, figures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The shortfall by (year, hour), and the stores' output in the last year, by hour.

        `drawn_mw` is by (group, year, hour). Each year's figures are added to its row.
        """

    def _count_years_to_see(self) -> dict[str, int]:
        branches, hours = self.grid.branches, self.system.timeline.mean_hours
        return super()._count_years_to_see() | {
            "branches": years_to_see(branches, [1.0] * len(branches), hours)
        }

    @property
    def nbytes(self) -> int:
        return super().nbytes + sum(array.nbytes for array in self.load) * 2

    def __call__(self, first: int, count: int) -> Batch:
        years, figures = np.arange(first, first + count), np.zeros((count, self.elements.columns))
        load_year, shape = self.strata.load_year(years), self.system.timeline.shape
        batch = tally(self._shortfalls(years, figures), first, load_year, shape, self.weights)
        batch.elements = figures
        return batch

    def _fleets(self) -> dict[str, Sequence[Component]]:
        return super()._fleets() | {"branch_fleet": self.grid.branches}

    def _shortfalls(self, years: np.ndarray, figures: np.ndarray) -> Iterator[Shortfalls]:
        spare_mw = self._spare_mw.reshape(len(self._spare_mw), -1, 24)
        for chunk in self.supply.chunks(years.size, self.layout.drawn_node.size):
            own, drawn_mw = years[chunk], self._drawn_mw(years[chunk])
            short_mw = self._simulate(own, drawn_mw, figures[chunk])[0]
            row, hour = np.divmod(np.flatnonzero(short_mw > 0), short_mw.shape[1])
            day = hour // 24
            by_day = drawn_mw.reshape(len(drawn_mw), own.size, spare_mw.shape[1], 24)
            margin_mw = spare_mw[self.load_row(own)[row], day] + by_day[:, row, day].sum(axis=0)
            yield Shortfalls(own[row], hour, short_mw[row, hour], margin_mw.argmin(1) == hour % 24)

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
        years, figures = np.array([year]), np.zeros((1, self.elements.columns))
        short_mw, storage_mw = self._simulate(years, self._drawn_mw(years), figures)
        real = self.system.timeline.real[self.strata.load_year(years)[0]]
        hours = super().replay(year)
        return hours.assign(storage_mw=storage_mw[real], shortfall_mw=short_mw[0, real])
